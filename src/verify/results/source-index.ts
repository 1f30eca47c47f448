import { posix } from 'node:path';

/** The work tree's files and test declarations, for runners that name no file. Paths are from the repository's root. */
export class SourceIndex {
  readonly #root: string;
  readonly #files = new Set<string>();
  readonly #byName = new Map<string, string[]>();
  readonly #declared = new Map<string, string[]>();
  readonly #goModules: { name: string; folder: string }[] = [];

  /** `files` is the output of `find`, and `declarations` that of `grep -H`. */
  constructor(root: string, files: string, declarations: string) {
    this.#root = root;
    for (const line of files.split('\n').filter(Boolean).sort()) {
      const path = line.slice('./'.length);
      this.#files.add(path);
      append(this.#byName, posix.basename(path), path);
    }
    for (const line of declarations.split('\n').sort()) {
      const path = line.slice('./'.length, line.indexOf(':'));
      const text = line.slice(line.indexOf(':') + 1);
      const module = /^module\s+"?([^\s"]+)/.exec(text)?.[1];
      if (module) this.#goModules.push({ name: module, folder: posix.dirname(path) });
      else if (text) append(this.#declared, declaredName(text), path);
    }
    this.#goModules.sort((a, b) => b.name.length - a.name.length);
  }

  /** The files that declare a function, a test or a crate of this name. */
  declaring(name: string): string[] {
    return this.#declared.get(name) ?? [];
  }

  /** The files whose path ends with these segments. */
  endingWith(tail: string): string[] {
    return (this.#byName.get(posix.basename(tail)) ?? []).filter((path) => `/${path}`.endsWith(`/${tail}`));
  }

  /** The path that a Go import path stands for. */
  goPath(importPath: string): string | null {
    const module = this.#goModules.find(({ name }) => `${importPath}/`.startsWith(`${name}/`));
    return module ? posix.join(module.folder, importPath.slice(module.name.length)) : null;
  }

  /** The file that the report at `reportPath` means by `path`, which may start from any folder above the report. */
  resolve(path: string, reportPath = 'report'): string | null {
    const normal = posix.normalize(path);
    if (posix.isAbsolute(normal)) {
      const inside = posix.relative(this.#root, normal);
      return this.#files.has(inside) ? inside : null;
    }
    for (let folder = reportPath; folder !== '.'; ) {
      folder = posix.dirname(folder);
      if (this.#files.has(posix.join(folder, normal))) return posix.join(folder, normal);
    }
    return nearest(this.endingWith(normal), reportPath);
  }
}

/** The one path that shares the most leading folders with `other`. A tie tells nothing. */
function nearest(paths: string[], other: string): string | null {
  const folders = other.split('/');
  const shared = paths.map((path) => path.split('/').findIndex((folder, at) => folder !== folders[at]));
  const most = shared.reduce((a, b) => Math.max(a, b), 0);
  return shared.indexOf(most) === shared.lastIndexOf(most) ? (paths[shared.indexOf(most)] ?? null) : null;
}

function declaredName(text: string): string {
  if (text.startsWith('TEST')) return text.replace(/^\w+\(|\s/g, '').replace(',', '.');
  if (text.startsWith('name')) return `crate ${/["']([^"']*)/.exec(text)?.[1]?.replaceAll('-', '_')}`;
  return text.split(/[\s("]+/).findLast(Boolean) ?? '';
}

function append(lists: Map<string, string[]>, key: string, path: string): void {
  const list = lists.get(key);
  if (!list) lists.set(key, [path]);
  else if (list.at(-1) !== path) list.push(path);
}

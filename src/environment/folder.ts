import { posix } from 'node:path';
import type { Mirror } from '../git/mirror.ts';
import { readText } from './project-files.ts';

interface Tree {
  paths: Set<string>;
  read(path: string): Promise<string>;
}

/** One folder of a commit. Its methods take paths from the folder, which may lead upwards. */
export class Folder {
  /** From the repository's root, which is the empty string. */
  readonly path: string;
  readonly #tree: Tree;

  constructor(tree: Tree, path: string) {
    this.#tree = tree;
    this.path = path;
  }

  /** The path from the repository's root. */
  resolve(path: string): string {
    return posix.join(this.path, path).replace(/^\.\/?$|\/$/, '');
  }

  at(path: string): Folder {
    return new Folder(this.#tree, this.resolve(path));
  }

  /** This folder and each above it, nearest first. */
  upwards(): Folder[] {
    return this.path ? [this, ...this.at('..').upwards()] : [this];
  }

  has(...anyOf: string[]): boolean {
    return anyOf.some((path) => this.#tree.paths.has(this.resolve(path)));
  }

  /** The files below it, at any depth, whose paths from here match. */
  find(pattern: RegExp): string[] {
    const prefix = this.path && `${this.path}/`;
    const below = [...this.#tree.paths].filter((path) => path.startsWith(prefix));
    return below.map((path) => path.slice(prefix.length)).filter((path) => pattern.test(path));
  }

  /** Empty for a missing file. */
  async read(path: string): Promise<string> {
    return this.has(path) ? this.#tree.read(this.resolve(path)) : '';
  }
}

export async function openRootFolder(mirror: Mirror, commit: string): Promise<Folder> {
  const paths = new Set((await mirror.listFiles(commit)).map((file) => file.path));
  const texts = new Map<string, Promise<string>>();
  const read = (path: string): Promise<string> => {
    const text = texts.get(path) ?? readText(mirror, commit, path);
    texts.set(path, text);
    return text;
  };
  return new Folder({ paths, read }, '');
}

import { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';
import { matching, type PathTest } from '../domain/path-matcher.ts';
import type { Mirror } from '../git/mirror.ts';

const MAX_BYTES = 1024 * 1024;

/** The files that say which dependencies a project has. */
export const isManifest: PathTest = matching([
  '**/{package.json,package-lock.json,npm-shrinkwrap.json,.npmrc,yarn.lock,.yarnrc,.yarnrc.yml,bun.lock,bun.lockb}',
  '**/{pnpm-lock.yaml,pnpm-workspace.yaml,go.mod,go.sum,go.work,Cargo.toml,Cargo.lock,Gemfile,Gemfile.lock}',
  '**/{pyproject.toml,setup.py,setup.cfg,uv.lock,poetry.lock,Pipfile,Pipfile.lock,composer.json,composer.lock}',
  '**/*requirements*.txt',
]);

const Texts = z.record(z.string(), z.string().catch('')).catch({});
const PackageJson = z.looseObject({
  scripts: Texts,
  dependencies: Texts,
  devDependencies: Texts,
  optionalDependencies: Texts,
  packageManager: z.string().catch(''),
});
export type PackageJson = z.infer<typeof PackageJson>;

/** Empty where the file is missing or too large to be a project file. */
export async function readText(mirror: Mirror, treeish: string, path: string): Promise<string> {
  try {
    const bytes = await mirror.readFile(treeish, path, MAX_BYTES);
    return (bytes?.toString() ?? '').replace(/^\uFEFF/, '').replaceAll('\r\n', '\n');
  } catch (error) {
    if (error instanceof InputError) return '';
    throw error;
  }
}

/** A broken one reads as empty: mending it may be the very task. */
export function parsePackageJson(text: string): PackageJson {
  try {
    return PackageJson.parse(JSON.parse(text));
  } catch {
    return PackageJson.parse({});
  }
}

/** The sections of a TOML or INI file whose names match, as text. */
export function sections(text: string, name: RegExp): string {
  const parts = text.split(/^(?=[ \t]*\[)/m).map((part) => part.trim());
  return parts.filter((part) => name.test(/^\[+\s*([^\]]*?)\s*\]/.exec(part)?.[1] ?? '')).join('\n');
}

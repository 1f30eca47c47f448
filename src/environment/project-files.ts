import { XMLParser } from 'fast-xml-parser';
import { parse as toml } from 'smol-toml';
import { parse as yaml } from 'yaml';
import { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';
import { matching, type PathTest } from '../domain/path-matcher.ts';
import type { Mirror } from '../git/mirror.ts';

const MAX_BYTES = 8 * 1024 * 1024;

/** The files that say which dependencies and tools a project has. */
export const isManifest: PathTest = matching([
  '**/{package.json,package-lock.json,npm-shrinkwrap.json,.npmrc,yarn.lock,.yarnrc,.yarnrc.yml,bun.lock,bun.lockb}',
  '**/{pnpm-lock.yaml,pnpm-workspace.yaml,go.mod,go.sum,go.work,Cargo.toml,Cargo.lock,Gemfile,Gemfile.lock,*.gemspec}',
  '**/{pyproject.toml,setup.py,setup.cfg,uv.lock,poetry.lock,Pipfile,Pipfile.lock,composer.json,composer.lock}',
  '**/*requirements*.txt',
  '**/{pom.xml,build.gradle,build.gradle.kts,settings.gradle,settings.gradle.kts,libs.versions.toml,CMakeLists.txt}',
  '**/{.nvmrc,.node-version,.python-version,.ruby-version,.java-version,.tool-versions,rust-toolchain,rust-toolchain.toml}',
  '**/{maven-wrapper.properties,gradle-wrapper.properties}',
]);

/** Empty where the file is missing or too large to be a project file. */
export async function readText(mirror: Mirror, treeish: string, path: string): Promise<string> {
  try {
    const bytes = (await mirror.readFile(treeish, path, MAX_BYTES)) ?? Buffer.alloc(0);
    // PowerShell's `>` writes UTF-16. The decoder drops either byte order mark.
    const encoding = bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf-16le' : 'utf-8';
    return new TextDecoder(encoding).decode(bytes).replaceAll('\r\n', '\n');
  } catch (error) {
    if (error instanceof InputError) return '';
    throw error;
  }
}

/** Python's dialect, in which indented lines continue a value. Each value is a list of lines. */
function ini(text: string): Record<string, Record<string, string[]>> {
  const sections = new Map<string, Record<string, string[]>>();
  let section: Record<string, string[]> = {};
  let value: string[] = [];
  for (const line of text.split('\n').map((one) => one.replace(/(^|\s)#.*|^;.*/, '').trimEnd())) {
    const { name, key, rest = line } = /^\[(?<name>.+)\]$|^(?<key>[^\s=]+)\s*=(?<rest>.*)/.exec(line)?.groups ?? {};
    if (name || key) value = [];
    if (name) {
      section = {};
      sections.set(name, section);
    } else if (rest.trim()) value.push(rest.trim());
    if (key) section[key] = value;
  }
  return Object.fromEntries(sections);
}

const PARSERS = {
  json: (text: string): unknown => JSON.parse(text),
  yaml: (text: string): unknown => yaml(text, { logLevel: 'error' }),
  yamlText: (text: string): unknown => yaml(text, { logLevel: 'error', schema: 'failsafe', merge: true }),
  xml: (text: string): unknown => new XMLParser({ parseTagValue: false, processEntities: false }).parse(text),
  toml,
  ini,
};

/** A broken file reads as an empty one: mending it may be the very task. `schema` must accept `{}`. */
export function parseAs<T>(format: keyof typeof PARSERS, schema: z.ZodType<T>, text: string): T {
  try {
    return schema.parse(PARSERS[format](text));
  } catch {
    return schema.parse({});
  }
}

// Manifests are read leniently: a field of the wrong type costs that field alone.
export const Text = z.string().catch('');
export const Texts = z.array(Text).catch([]);

export function recordOf<T>(value: z.ZodType<T>): z.ZodType<Record<string, T>> {
  return z.record(z.string(), value).catch({});
}

export function table<Shape extends z.ZodRawShape>(shape: Shape): z.ZodType<z.infer<z.ZodObject<Shape>>> {
  const schema = z.object(shape);
  return schema.catch(() => schema.parse({}));
}

/** The scripts that an installation runs. */
export const INSTALL_SCRIPTS: string[] = ['preinstall', 'install', 'postinstall', 'prepare'];

const PackageJson = z.looseObject({
  name: Text,
  scripts: recordOf(Text),
  dependencies: recordOf(Text),
  devDependencies: recordOf(Text),
  optionalDependencies: recordOf(Text),
  peerDependencies: recordOf(Text),
  engines: recordOf(Text),
  volta: recordOf(Text),
  packageManager: Text,
});
export type PackageJson = z.infer<typeof PackageJson>;

export function parsePackageJson(text: string): PackageJson {
  return parseAs('json', PackageJson, text);
}

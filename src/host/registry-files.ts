/*
 * Cargo, Maven, Gradle, Composer, Yarn and uv take their mirrors only from files in the home, and those files hold logins
 * too. So a command's fresh home gets copies that keep nothing but the settings named here.
 */
import { readdir, readFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import type { XMLParser } from 'fast-xml-parser';
import { findProgram, realPath } from './files.ts';
import type { Answer, HomeFile } from './registries.ts';

type Env = Record<string, string>;
/** `true` keeps a plain value, and `*` stands for any key. */
type Shape = true | { [key: string]: Shape };

const CARGO: Shape = {
  source: { '*': { 'replace-with': true, registry: true, 'local-registry': true, directory: true } },
  registries: { '*': { index: true, protocol: true } },
  http: { cainfo: true, multiplexing: true },
};
const MAVEN_POLICY: Shape = { enabled: true, updatePolicy: true };
const MAVEN_REPOSITORY: Shape = { id: true, url: true, releases: MAVEN_POLICY, snapshots: MAVEN_POLICY };
const MAVEN: Shape = {
  settings: {
    mirrors: { mirror: { id: true, mirrorOf: true, url: true, blocked: true } },
    profiles: {
      profile: {
        id: true,
        activation: { activeByDefault: true },
        repositories: { repository: MAVEN_REPOSITORY },
        pluginRepositories: { pluginRepository: MAVEN_REPOSITORY },
      },
    },
    activeProfiles: { activeProfile: true },
  },
};
const COMPOSER_REPOSITORY: Shape = { type: true, url: true, packagist: true, 'packagist.org': true };
const YARN: Shape = { npmScopes: { '*': { npmRegistryServer: true } } };
const UV_SOURCES: Shape = { 'index-url': true, 'extra-index-url': true, 'index-strategy': true };
const UV: Shape = { ...UV_SOURCES, index: { name: true, url: true, default: true, explicit: true }, pip: UV_SOURCES };
export const UV_VARIABLES = ['UV_DEFAULT_INDEX', 'UV_INDEX', 'UV_INDEX_URL', 'UV_EXTRA_INDEX_URL'];
const MENTIONS_A_LOGIN = /credential|passw|token|secret|auth|key|:\/\/[^\s/]*@/i;

export function withoutCredentials(text: string): string {
  return text.replace(/(?<=:\/\/)[^\s/]*@/g, '');
}

function keep(value: unknown, shape: Shape): unknown {
  if (Array.isArray(value)) return value.map((item) => keep(item, shape));
  if (typeof value === 'string') return withoutCredentials(value);
  if (typeof value !== 'object' || value === null) return value;
  if (shape === true) return '';
  return Object.fromEntries(
    Object.entries(value).flatMap(([key, inner]) => {
      const kept = Object.hasOwn(shape, key) ? shape[key] : shape['*'];
      return kept ? [[key, keep(inner, kept)]] : [];
    }),
  );
}

/** The tables at any depth of a parsed file. */
export function tablesIn(value: unknown): Record<string, unknown>[] {
  if (typeof value !== 'object' || value === null) return [];
  return [value as Record<string, unknown>, ...Object.values(value).flatMap(tablesIn)];
}

/** The text of the first of the files that exists, or nothing. */
export async function readFirst(...paths: string[]): Promise<string> {
  const path = paths.find((candidate) => realPath(candidate));
  return path ? (await readFile(path, 'utf8')).replace(/^\uFEFF/, '') : '';
}

function listFolder(folder: string): Promise<string[]> {
  return readdir(folder).catch(() => []);
}

export async function readCargo(env: Env, home: string): Promise<Answer> {
  const folder = env.CARGO_HOME ?? join(home, '.cargo');
  const variables = Object.entries(env)
    .filter(([name]) => /^CARGO_REGISTRIES_\w+_(?:INDEX|PROTOCOL)$/.test(name))
    .map(([name, value]) => [name, withoutCredentials(value)]);
  const answer = { urls: variables.join(' '), env: Object.fromEntries(variables) };
  const text = await readFirst(join(folder, 'config'), join(folder, 'config.toml'));
  if (!text) return answer;
  const toml = await import('smol-toml');
  const config = keep(toml.parse(text), CARGO);
  const paths: string[] = [];
  for (const table of tablesIn(config)) {
    for (const key of ['directory', 'local-registry', 'cainfo'].filter((name) => typeof table[name] === 'string')) {
      const path = resolve(dirname(folder), String(table[key]));
      table[key] = path;
      paths.push(path);
    }
  }
  const copy = toml.stringify(config);
  // An index may serve its downloads from another host, which Cargo notes once it has used that index.
  const indexes = join(folder, 'registry', 'index');
  const used = (await listFolder(indexes)).filter((name) => copy.includes(`//${name.replace(/-\w+$/, '')}`));
  const notes = await Promise.all(used.map((name) => readFirst(join(indexes, name, 'config.json'))));
  return {
    ...answer,
    urls: [answer.urls, copy, ...notes.map((note) => /"dl"\s*:\s*"[^"]*"/.exec(note)?.[0])].join(' '),
    paths,
    homeFiles: [{ variable: 'CARGO_HOME', folder: '.cargo', name: 'config.toml', text: copy }],
  };
}

/** It fills in the variables that Maven's settings name. */
export async function mavenParser(env: Env): Promise<XMLParser> {
  return new (await import('fast-xml-parser')).XMLParser({
    parseTagValue: false,
    tagValueProcessor: (_tag, value) => value.replace(/\$\{env\.(\w+)\}/g, (whole, name) => env[name] ?? whole),
  });
}

export async function readMaven(env: Env, home: string): Promise<Answer> {
  const program = realPath(findProgram('mvn', env.PATH) ?? '');
  const own = await readFirst(join(home, '.m2', 'settings.xml'));
  const global = program ? await readFirst(join(program, '../../conf/settings.xml')) : '';
  if (!own && !global) return { urls: '' };
  const [{ XMLBuilder }, parser] = await Promise.all([import('fast-xml-parser'), mavenParser(env)]);
  const settings = [own, global].map((text) => keep(parser.parse(text), MAVEN));
  const repositories = tablesIn(settings).filter(({ url, blocked }) => url && blocked !== 'true');
  const urls = repositories.map(({ url }) => String(url));
  return {
    urls: urls.join(' '),
    paths: urls.filter((url) => url.startsWith('file:')).map((url) => url.replace(/^file:\/*/, '/')),
    homeFiles: own ? [{ folder: '.m2', name: 'settings.xml', text: new XMLBuilder().build(settings[0]) }] : [],
  };
}

/** An init script is a program, from which a login cannot be cut. One that may hold any stays behind. */
export async function readGradle(env: Env, home: string): Promise<Answer> {
  const folder = env.GRADLE_USER_HOME ?? join(home, '.gradle');
  const more = (await listFolder(join(folder, 'init.d'))).map((name) => `init.d/${name}`);
  const homeFiles: HomeFile[] = [];
  for (const name of ['init.gradle', 'init.gradle.kts', ...more].filter((file) => /\.gradle(?:\.kts)?$/.test(file))) {
    const text = (await readFirst(join(folder, name))).replace(/^\s*(?:\/\*[\s\S]*?\*\/|\/\/.*)/gm, '');
    if (text.includes('://') && !MENTIONS_A_LOGIN.test(text)) {
      homeFiles.push({ variable: 'GRADLE_USER_HOME', folder: '.gradle', name, text });
    }
  }
  return { urls: homeFiles.map(({ text }) => text).join(' '), homeFiles };
}

export async function readComposer(env: Env, home: string): Promise<Answer> {
  const usual = [join(env.XDG_CONFIG_HOME ?? join(home, '.config'), 'composer'), join(home, '.composer')];
  const folders = env.COMPOSER_HOME ? [env.COMPOSER_HOME] : usual;
  const { repositories } = JSON.parse((await readFirst(...folders.map((path) => join(path, 'config.json')))) || '{}');
  if (!repositories) return { urls: '' };
  const kept = keep(repositories, Array.isArray(repositories) ? COMPOSER_REPOSITORY : { '*': COMPOSER_REPOSITORY });
  const text = JSON.stringify({ repositories: kept });
  return { urls: text, homeFiles: [{ variable: 'COMPOSER_HOME', folder: '.composer', name: 'config.json', text }] };
}

/** Yarn has a registry of its own, and reads npm's settings no more. A file lets a repository's own settings win. */
export async function readYarn(env: Env, home: string, fallback: string, npmrc: string): Promise<Answer> {
  const files = await Promise.all(['.yarnrc.yml', '.yarnrc'].map((name) => readFirst(join(home, name))));
  const set = /^(?:npmRegistryServer:|registry )\s*["']?([^\s"']+)/m.exec(files.join('\n'))?.[1];
  const registry = withoutCredentials(env.YARN_NPM_REGISTRY_SERVER ?? set ?? fallback);
  if (!URL.canParse(registry)) return { urls: '' };
  const yaml = await import('yaml');
  const scopes = keep(yaml.parseDocument(files[0] ?? '').toJS() ?? {}, YARN) as object;
  const settings = { npmRegistryServer: registry, ...scopes };
  const urls = tablesIn(settings).flatMap(({ npmRegistryServer: url }) =>
    URL.canParse(String(url)) ? String(url) : [],
  );
  const plain = urls.filter((url) => url.startsWith('http:')).map((url) => new URL(url).hostname);
  const text = yaml.stringify({ ...settings, ...(plain.length > 0 && { unsafeHttpWhitelist: plain }) });
  // Yarn 1 reads the scopes of `~/.npmrc`, but not of the file through which npm gets them here.
  const classic = [...`${npmrc}\n${files[1]}`.matchAll(/^"?(@[^\s:"]+:registry)"?[= ]+["']?([^\s"']+)/gm)]
    .map(([, key, url = '']) => `"${key}" "${withoutCredentials(url)}"\n`)
    .join('');
  return {
    urls: `${urls.join(' ')} ${classic}`,
    homeFiles: [
      { folder: '', name: '.yarnrc.yml', text },
      { folder: '', name: '.yarnrc', text: `registry ${JSON.stringify(registry)}\n${classic}` },
    ],
  };
}

export function readUvFile(env: Env, home: string): Promise<string> {
  return readFirst(env.UV_CONFIG_FILE ?? join(env.XDG_CONFIG_HOME ?? join(home, '.config'), 'uv/uv.toml'));
}

/** uv gets pip's index, unless it has a default one of its own. An empty variable counts as unset. */
export async function readUv(env: Env, home: string): Promise<Answer> {
  const file = await readUvFile(env, home);
  const toml = file ? await import('smol-toml') : null;
  const config = keep(toml?.parse(file) ?? {}, UV);
  const text = toml?.stringify(config).trim() ?? '';
  const hasDefault = env.UV_INDEX_URL || tablesIn(config).some((table) => table.default || table['index-url']);
  const variables = UV_VARIABLES.flatMap((name) => (env[name] ? [[name, withoutCredentials(env[name])]] : []));
  return {
    urls: `${text} ${variables.join(' ')}`,
    env: { ...(hasDefault && { UV_DEFAULT_INDEX: '' }), ...Object.fromEntries(variables) },
    homeFiles: text ? [{ folder: '.config/uv', name: 'uv.toml', text }] : [],
  };
}

/** The shims of asdf and mise run nothing without the versions that the operator chose. */
export async function readToolVersions(env: Env, home: string): Promise<Answer> {
  const asdf = await readFirst(join(home, '.tool-versions'));
  const mise = await readFirst(join(env.XDG_CONFIG_HOME ?? join(home, '.config'), 'mise', 'config.toml'));
  const homeFiles = asdf ? [{ folder: '', name: '.tool-versions', text: asdf }] : [];
  if (mise) {
    const toml = await import('smol-toml');
    const text = toml.stringify(keep(toml.parse(mise), { tools: { '*': { version: true } } }));
    homeFiles.push({ folder: '.config/mise', name: 'config.toml', text });
  }
  return { urls: '', homeFiles };
}

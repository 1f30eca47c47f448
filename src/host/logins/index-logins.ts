import { join } from 'node:path';
import { readFirst, readUvFile, tablesIn, UV_VARIABLES } from '../registry-files.ts';
import { aroundIndex, basic, type Login, pairIn } from './login.ts';

type Env = Record<string, string>;

/** `user:password` by host. Its `default` entry is for any host at all, and is left out. */
async function readNetrc(env: Env, home: string): Promise<Map<string, string>> {
  const text = (await readFirst(env.NETRC ?? join(home, '.netrc'))).replace(/^\s*#.*/gm, '');
  const words = (text.match(/"[^"]*"|\S+/g) ?? []).map((word) => word.replace(/^"(.*)"$/, '$1'));
  const entries: Record<string, string>[] = [];
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    if (word === 'machine' || word === 'default') entries.push({});
    if (word !== 'default') Object.assign(entries.at(-1) ?? {}, { [word]: words.shift() });
  }
  return new Map(
    entries.flatMap(({ machine, login = '', password }) =>
      machine && password ? [[machine, `${login}:${password}`]] : [],
    ),
  );
}

/** uv's indexes as `name=URL` or as a URL alone. */
async function uvIndexes(env: Env, home: string): Promise<string[]> {
  const text = await readUvFile(env, home);
  const tables = text ? tablesIn((await import('smol-toml')).parse(text)) : [];
  return [
    ...UV_VARIABLES.flatMap((name) => env[name]?.split(/\s+/) ?? []),
    ...tables.flatMap((table) =>
      [table['index-url'], table['extra-index-url'], table.url && `${table.name ?? ''}=${table.url}`].flat(),
    ),
  ].filter((entry) => typeof entry === 'string');
}

/** For pip, uv and Go, which take a login from the index's URL or from `.netrc`. `known` are those of pip and Go. */
export async function indexLogins(env: Env, home: string, known: string[]): Promise<Login[]> {
  const [netrc, uv] = await Promise.all([readNetrc(env, home), uvIndexes(env, home).catch(() => [])]);
  return [...known, ...uv].flatMap((entry) => {
    const [, name = '', url = ''] = /^(?:([\w.-]*)=)?(.*)$/.exec(entry) ?? [];
    if (!URL.canParse(url)) return [];
    const prefix = `UV_INDEX_${name.toUpperCase().replace(/\W/g, '_')}`;
    const named = env[`${prefix}_PASSWORD`] && `${env[`${prefix}_USERNAME`] ?? ''}:${env[`${prefix}_PASSWORD`]}`;
    const { host, hostname, password } = new URL(url);
    const stored = named || netrc.get(host) || netrc.get(hostname);
    return basic(aroundIndex(url), password ? pairIn(url) : (stored ?? pairIn(url)));
  });
}

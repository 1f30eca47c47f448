import { join } from 'node:path';
import { readFirst, tablesIn } from '../registry-files.ts';
import { basic, bearer, type Login, pairIn } from './login.ts';

type Env = Record<string, string>;

function decoded(base64: string | undefined): string | undefined {
  return base64 && !base64.includes('${') ? Buffer.from(base64, 'base64').toString() : undefined;
}

/** `${NAME}`, with npm's `?` and Yarn's `:-default`. An unset one stays, which makes its login unusable. */
function expand(text: string, env: Env): string {
  return text.replace(/\$\{(\w+)(?:\?|:?-([^}]*))?\}/g, (whole, name, fallback) => env[name] ?? fallback ?? whole);
}

function npmSettings(text: string, env: Env): [string, string][] {
  return [...text.matchAll(/^[ \t]*([^\s;#=]+)[ \t]*=[ \t]*(?:"(.*)"|'(.*)'|([^\s;#]*))/gm)].map(
    ([, name = '', double, single, plain = '']) => [expand(name, env), expand(double ?? single ?? plain, env)],
  );
}

/** For npm, pnpm, Bun and Yarn 1, which all read npm's settings. */
export async function npmLogins(env: Env, home: string, globalFile: string): Promise<Login[]> {
  const variables = Object.entries(env).flatMap(([name, value]): [string, string][] =>
    /^npm_config_/i.test(name) ? [[name.slice('npm_config_'.length), value]] : [],
  );
  const userFile = variables.find(([name]) => name.toLowerCase() === 'userconfig')?.[1] ?? join(home, '.npmrc');
  const pnpm = ['rc', 'auth.ini'].map((name) => join(env.XDG_CONFIG_HOME ?? join(home, '.config'), 'pnpm', name));
  const texts = await Promise.all([globalFile, ...pnpm, userFile].map((path) => readFirst(path)));
  const settings = new Map([...texts.flatMap((text) => npmSettings(text, env)), ...variables]);
  const registries = [...settings].flatMap(([name, value]) => (/(?:^|:)registry$/i.test(name) ? [value] : []));
  const places = new Set([...settings.keys()].flatMap((name) => /^(\/\/.+):\w+$/.exec(name)?.[1] ?? []));
  const keyed = [...places].flatMap((place) => {
    const get = (name: string): string | undefined => settings.get(`${place}:${name}`);
    // The key has no scheme. A login goes out unencrypted only where the operator named such a registry.
    const plain = registries.some(
      (url) => url.startsWith('http:') && url.split(/\/\/(?:.*@)?|\//)[1] === place.split('/')[2],
    );
    const url = `${plain ? 'http' : 'https'}:${place}`;
    const password = decoded(get('_password'));
    const pair = decoded(get('_auth')) ?? (password && `${get('username')}:${password}`);
    return [...bearer(url, get('_authToken')), ...basic(url, pair)];
  });
  return [...keyed, ...registries.flatMap((url) => basic(url, pairIn(url)))];
}

/** For Yarn 2 and later. `fallback` is the registry of a token that names none. */
export async function yarnLogins(env: Env, home: string, fallback: string): Promise<Login[]> {
  const text = await readFirst(join(home, '.yarnrc.yml'));
  const file = text.includes('npmAuth') ? (await import('yaml')).parse(text) : {};
  const root = {
    npmRegistryServer: env.YARN_NPM_REGISTRY_SERVER ?? file.npmRegistryServer ?? fallback,
    npmAuthToken: env.YARN_NPM_AUTH_TOKEN ?? file.npmAuthToken,
    npmAuthIdent: env.YARN_NPM_AUTH_IDENT ?? file.npmAuthIdent,
  };
  const byAddress = Object.entries<object>(file.npmRegistries ?? {}).map(([address, entry]) => ({
    ...entry,
    npmRegistryServer: address.replace(/^\/\//, 'https://'),
  }));
  return tablesIn([byAddress, file.npmScopes, root]).flatMap((entry) => {
    const [url, token, ident] = [
      entry.npmRegistryServer ?? root.npmRegistryServer,
      entry.npmAuthToken,
      entry.npmAuthIdent,
    ].map((value) => expand(String(value ?? ''), env));
    return [...bearer(url ?? '', token), ...basic(url ?? '', ident?.includes(':') ? ident : decoded(ident))];
  });
}

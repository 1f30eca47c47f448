import { join } from 'node:path';
import { readFirst } from '../registry-files.ts';
import { aroundIndex, type Login, loginAt } from './login.ts';

type Env = Record<string, string>;
type Table = Record<string, { index?: string; token?: string } | undefined>;

async function registriesIn(folder: string, name: string): Promise<Table> {
  const text = await readFirst(join(folder, name), join(folder, `${name}.toml`));
  const found = text ? (await import('smol-toml')).parse(text).registries : null;
  return Object.fromEntries(
    Object.entries(found ?? {}).map(([key, value]) => [key.toUpperCase().replaceAll('-', '_'), value]),
  );
}

/** Cargo will not ask a private registry without a token, so `env` gives it a worthless one, which is then replaced. */
export async function cargoLogins(env: Env, home: string): Promise<{ logins: Login[]; env: Env }> {
  const folder = env.CARGO_HOME ?? join(home, '.cargo');
  const [config, stored] = await Promise.all([registriesIn(folder, 'config'), registriesIn(folder, 'credentials')]);
  const fromEnv = Object.keys(env).flatMap((name) => /^CARGO_REGISTRIES_(\w+)_INDEX$/.exec(name)?.[1] ?? []);
  const found = { logins: [] as Login[], env: {} as Env };
  for (const name of new Set([...fromEnv, ...Object.keys(config)])) {
    const prefix = `CARGO_REGISTRIES_${name}`;
    const index = String(env[`${prefix}_INDEX`] ?? config[name]?.index);
    const token = env[`${prefix}_TOKEN`] ?? stored[name]?.token ?? config[name]?.token;
    if (!token || !index.startsWith('sparse+')) continue;
    found.logins.push(...loginAt(aroundIndex(index), { authorization: String(token) }));
    found.env[`${prefix}_TOKEN`] = 'added-by-swell';
    found.env[`${prefix}_CREDENTIAL_PROVIDER`] = 'cargo:token';
  }
  return found;
}

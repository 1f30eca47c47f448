import { cargoLogins } from './cargo-logins.ts';
import { indexLogins } from './index-logins.ts';
import { npmLogins, yarnLogins } from './javascript-logins.ts';
import type { Login } from './login.ts';
import { mavenLogins } from './maven-logins.ts';

export interface Logins {
  /** The most specific address comes first. */
  list: Login[];
  /** For a command that may use them. It holds no secret. */
  env: Record<string, string>;
}

/** What the package managers have said of themselves. */
interface Known {
  npmGlobalFile: string;
  npmRegistry: string;
  indexes: string[];
}

/** The logins that the operator's package managers have. A file that cannot be read costs only its own. */
export async function findLogins(env: Record<string, string>, home: string, known: Known): Promise<Logins> {
  const cargo = await cargoLogins(env, home).catch(() => ({ logins: [], env: {} }));
  const others = await Promise.all(
    [
      npmLogins(env, home, known.npmGlobalFile),
      yarnLogins(env, home, known.npmRegistry),
      indexLogins(env, home, known.indexes),
      mavenLogins(env, home),
    ].map((reading) => reading.catch(() => [])),
  );
  return { list: [...others.flat(), ...cargo.logins].sort((a, b) => b.url.length - a.url.length), env: cargo.env };
}

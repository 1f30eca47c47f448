import { join } from 'node:path';
import { mavenParser, readFirst, tablesIn } from '../registry-files.ts';
import { basic, type Login, loginAt } from './login.ts';

/** Maven's master password is needed to read one of these. */
const ENCRYPTED = /^\{.*\}$/;

/** Each `server` of the operator's settings goes with the mirror or the repository there that has its id. */
export async function mavenLogins(env: Record<string, string>, home: string): Promise<Login[]> {
  const text = await readFirst(join(home, '.m2', 'settings.xml'));
  if (!text.includes('<server')) return [];
  const { settings } = (await mavenParser(env)).parse(text);
  const servers = tablesIn(settings.servers);
  return tablesIn([settings.mirrors, settings.profiles]).flatMap(({ id, url }) => {
    const server = url && id ? servers.find((one) => one.id === id) : undefined;
    if (!server) return [];
    const { username = '', password, configuration } = server;
    const headers = tablesIn(configuration).flatMap(({ name, value }) =>
      name && value ? [[String(name).toLowerCase(), String(value)]] : [],
    );
    const pair = password && !ENCRYPTED.test(String(password)) ? `${username}:${password}` : undefined;
    return [...basic(String(url), pair), ...loginAt(String(url), Object.fromEntries(headers))];
  });
}

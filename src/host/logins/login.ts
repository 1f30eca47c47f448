import { unescape as decodePercents } from 'node:querystring';

/** One of the operator's logins. It never leaves the process that read it, except towards its registry. */
export interface Login {
  /** It is sent only to addresses that start with this one, which ends with a slash. */
  url: string;
  headers: Record<string, string>;
  /** What a reply must not repeat. */
  secrets: string[];
}

const HEADER_VALUE = /^[ -~]+$/;

/** None where the address or a value is unusable, as when it names a variable that is not set. */
export function loginAt(address: string, headers: Record<string, string>, password = ''): Login[] {
  const url = URL.canParse(address) ? new URL(address) : null;
  const values = Object.values(headers);
  if (!url || !/^https?:$/.test(url.protocol) || values.length === 0) return [];
  if (!values.every((value) => HEADER_VALUE.test(value)) || [...values, password].join().includes('${')) return [];
  const secrets = [password, ...values.map((value) => value.replace(/^\w+ /, ''))].filter(Boolean);
  return [{ url: `${url.origin}${url.pathname.replace(/\/*$/, '/')}`, headers, secrets }];
}

export function bearer(address: string, token: string | undefined): Login[] {
  return token ? loginAt(address, { authorization: `Bearer ${token}` }) : [];
}

/** `pair` is `user:password`. */
export function basic(address: string, pair: string | undefined): Login[] {
  if (!pair) return [];
  // Some registries take a token as the user's name, with no password.
  const password = pair.replace(/^[^:]*:(?=.)|:$/g, '');
  return loginAt(address, { authorization: `Basic ${Buffer.from(pair).toString('base64')}` }, password);
}

/** The `user:password` that a URL holds. */
export function pairIn(address: string): string | undefined {
  const { username, password } = URL.canParse(address) ? new URL(address) : { username: '', password: '' };
  return username || password ? `${decodePercents(username)}:${decodePercents(password)}` : undefined;
}

/** The files of a Python or Cargo index lie beside it, and not below it. */
export function aroundIndex(address: string): string {
  return address.replace(/^sparse\+/, '').replace(/(?<=[^/])\/(?:\+?simple|index)\/*$/, '/');
}

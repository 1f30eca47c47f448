/** Each is empty where it is not set. */
export interface Proxies {
  http: string;
  https: string;
  /** With commas between its entries. */
  noProxy: string;
}

export const LOOPBACK = ['localhost', '127.0.0.1', '::1'];

/** The proxies that an environment names, in either case. Lower case wins, as it does for curl and git. */
export function proxiesOf(env: Record<string, string>, fallback?: Proxies): Proxies {
  const variable = (name: string): string => (env[name.toLowerCase()] || env[name] || '').trim();
  const http = variable('HTTP_PROXY') || fallback?.http || '';
  const direct = variable('NO_PROXY') || fallback?.noProxy || '';
  return {
    http,
    https: variable('HTTPS_PROXY') || fallback?.https || http,
    noProxy: direct
      .split(/[,\s]+/)
      .filter(Boolean)
      .join(','),
  };
}

/** A proxy is often written without its scheme. */
export function withScheme(address: string): string {
  return address.includes('://') ? address : `http://${address}`;
}

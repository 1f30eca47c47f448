/** The site that belongs to an API root: `api.github.com` and `HOST/api/v3` lead to `github.com` and `HOST`. */
export function webUrl(apiUrl: string): URL {
  const { protocol, host, pathname } = new URL(apiUrl);
  return new URL(`${protocol}//${pathname === '/' ? host.replace(/^api\./, '') : host}`);
}

import { proxiesOf } from './proxy-variables.ts';

let routed: Promise<void> | undefined;

async function route(env: Record<string, string>): Promise<void> {
  // undici takes a while to load, and most machines need none of this.
  if (!proxiesOf(env).https && !env.NODE_EXTRA_CA_CERTS) return;
  const [{ setGlobalDispatcher }, { openUplink }] = await Promise.all([import('undici'), import('./uplink.ts')]);
  setGlobalDispatcher(openUplink(env));
}

/** Has Node's `fetch` heed the operator's proxies and authorities. Octokit, attachments and the relay all use it. */
export function routeFetch(env: Record<string, string>): Promise<void> {
  routed ??= route(env);
  return routed;
}

import {
  resolveParentProxy,
  selectParentProxyUrl,
  shouldBypassParentProxy,
} from '@anthropic-ai/sandbox-runtime/dist/sandbox/parent-proxy.js';
import type { Proxies } from './proxy-variables.ts';

/** The proxy for an address, or null where it is reached directly. The sandbox's egress proxy has the same rules. */
export function proxyChooser(proxies: Proxies): (target: URL) => URL | null {
  const parent = resolveParentProxy(proxies);
  return ({ hostname, protocol }) => {
    if (!parent || shouldBypassParentProxy(parent, hostname)) return null;
    return selectParentProxyUrl(parent, { isHttps: protocol === 'https:' }) ?? null;
  };
}

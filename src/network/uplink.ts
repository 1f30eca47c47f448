import { createSecureContext, type SecureContext } from 'node:tls';
import { proxyAuthHeader } from '@anthropic-ai/sandbox-runtime/dist/sandbox/parent-proxy.js';
import { Agent, Dispatcher, ProxyAgent } from 'undici';
import { allAuthorities } from './authorities.ts';
import { proxyChooser } from './proxies.ts';
import { type Proxies, proxiesOf } from './proxy-variables.ts';

/** In milliseconds, where 0 means none. */
type Timeouts = Pick<Agent.Options, 'headersTimeout' | 'bodyTimeout'>;

/** Connections that go through the operator's proxy where that applies, and trust the operator's authorities. */
export class Uplink extends Dispatcher {
  readonly #proxyFor: (target: URL) => URL | null;
  readonly #tls: { secureContext?: SecureContext };
  readonly #timeouts: Timeouts;
  /** By the proxy's address; the direct one has none. */
  readonly #agents = new Map<string | undefined, Dispatcher>();

  /** Without `authorities`, Node's own count. */
  constructor(proxies: Proxies, authorities: string[] | null, timeouts: Timeouts = {}) {
    super();
    this.#proxyFor = proxyChooser(proxies);
    this.#tls = authorities ? { secureContext: createSecureContext({ ca: authorities }) } : {};
    this.#timeouts = timeouts;
  }

  override dispatch(options: Dispatcher.DispatchOptions, handler: Dispatcher.DispatchHandler): boolean {
    const proxy = this.#proxyFor(new URL(String(options.origin)));
    const agent = this.#agents.get(proxy?.href) ?? this.#open(proxy);
    this.#agents.set(proxy?.href, agent);
    return agent.dispatch({ ...this.#timeouts, ...options }, handler);
  }

  override async destroy(): Promise<void> {
    await Promise.all([...this.#agents.values()].map((agent) => agent.destroy()));
  }

  #open(proxy: URL | null): Dispatcher {
    if (!proxy) return new Agent({ connect: this.#tls });
    return new ProxyAgent({
      uri: proxy.origin,
      token: proxyAuthHeader(proxy),
      requestTls: this.#tls,
      proxyTls: this.#tls,
      // Many proxies open tunnels only to port 443.
      proxyTunnel: false,
    });
  }
}

/** Node reads `NODE_EXTRA_CA_CERTS` only as it starts, which is too early for a value from `.env`. */
export function openUplink(env: Record<string, string>, timeouts?: Timeouts): Uplink {
  return new Uplink(proxiesOf(env), env.NODE_EXTRA_CA_CERTS ? allAuthorities(env) : null, timeouts);
}

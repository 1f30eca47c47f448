/*
 * The runtime's `SandboxManager` is one per process: it has a single allow list, takes over SIGTERM, and leaves a
 * bridge process behind after SIGKILL. So Swell uses the parts beneath it, and pins the runtime's exact version.
 */
import { lookup } from 'node:dns';
import { once } from 'node:events';
import type { ListenOptions, Socket } from 'node:net';
import { matchesDomainPatternWithPort } from '@anthropic-ai/sandbox-runtime/dist/sandbox/domain-pattern.js';
import { createHttpProxyServer } from '@anthropic-ai/sandbox-runtime/dist/sandbox/http-proxy.js';
import {
  canonicalizeHost,
  isValidHost,
  resolveParentProxy,
} from '@anthropic-ai/sandbox-runtime/dist/sandbox/parent-proxy.js';
import {
  createResolvedAddressGuard,
  isResolvedAddressDenied,
} from '@anthropic-ai/sandbox-runtime/dist/sandbox/resolved-address-guard.js';
import type { Confinement } from '../host.ts';
import type { LoginProxy } from '../logins/login-proxy.ts';
import type { Registries } from '../registries.ts';

const MOST_REFUSALS = 50;

/** One command's only way out: a proxy that knows its allow list, and remembers what it refused. */
export interface EgressProxy {
  /** Zero when it listens on a socket file. */
  port: number;
  token: string | undefined;
  /** Gives the hosts that were refused, spelled as a `network` list would name them. */
  close(): string[];
}

export interface Listener {
  listen: ListenOptions;
  /** Needed where other commands can reach the listener. */
  token?: string;
}

interface ProxyOptions extends Listener {
  network: Exclude<Confinement['network'], 'none'>;
  registries: Pick<Registries, 'hosts' | 'defaultHosts' | 'proxy'> & { loginProxy?: LoginProxy };
}

export async function openEgressProxy({ network, registries, listen, token }: ProxyOptions): Promise<EgressProxy> {
  const allowed = network === 'open' ? ['*'] : network;
  const guard = createResolvedAddressGuard({ allowedDomains: allowed });
  const refused = new Set<string>();
  const registryHosts = [...registries.hosts];
  const entryFor = (host: string, port: number): string => {
    const name = host.includes(':') ? `[${host}]` : host;
    return port === 80 || port === 443 ? name : `${name}:${port}`;
  };
  const refuse = (host: string, port: number): void => {
    if (refused.size < MOST_REFUSALS) refused.add(entryFor(host, port));
  };
  const lists = (patterns: string[], host: string, port: number): boolean =>
    patterns.some((pattern) => matchesDomainPatternWithPort(host, port, pattern));

  async function isDefaultRegistry(host: string, port: number): Promise<boolean> {
    for (const load of port === 443 ? registries.defaultHosts : []) {
      if (!lists(await load(), host, port)) continue;
      registryHosts.push(`${host}:${port}`);
      return true;
    }
    return false;
  }

  const server = createHttpProxyServer({
    async filter(port: number, spelled: string): Promise<boolean> {
      if (!isValidHost(spelled)) return false;
      const host = canonicalizeHost(spelled) ?? spelled;
      if (lists(allowed, host, port) || lists(registryHosts, host, port)) return true;
      // Noted first, since the command may give up and end before the answer comes.
      refuse(host, port);
      if (!(await isDefaultRegistry(host, port))) return false;
      refused.delete(entryFor(host, port));
      return true;
    },
    // A listed name must not lead back to this machine, unless it is a registry, which the operator chose.
    lookupFor: (port) => (host, options, done) => {
      if (lists(registryHosts, host, port)) return lookup(host, options, done);
      guard.lookupFor(port)(host, options, (error, address, family) => {
        if (isResolvedAddressDenied(error)) refuse(host, port);
        done(error, address, family);
      });
    },
    parentProxy: resolveParentProxy(registries.proxy),
    proxyAuthToken: token,
  });
  const login = `Basic ${Buffer.from(`srt:${token}`).toString('base64')}`;
  registries.loginProxy?.attach(server, ({ headers }) => !token || headers['proxy-authorization'] === login);
  const connections = new Set<Socket>();
  server.on('connection', (socket: Socket) => {
    connections.add(socket.once('close', () => connections.delete(socket)));
  });
  await once(server.listen(listen), 'listening');
  const address = server.address();
  return {
    port: typeof address === 'object' && address ? address.port : 0,
    token,
    close(): string[] {
      server.close();
      for (const socket of connections) socket.destroy();
      return [...refused];
    },
  };
}

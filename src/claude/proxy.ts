import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Logger } from 'pino';
import { messageOf } from '../../schemas/errors.ts';
import type { ModelAccess } from '../../schemas/settings.ts';
import type { Host } from '../host/host.ts';
import { networkAdvice } from '../network/explain.ts';
import { openUplink } from '../network/uplink.ts';
import { forward, type ModelFault } from './forward-to-model.ts';
import { CREDENTIAL_VARIABLES, hostOf, providerHosts, VARIABLE_OF } from './providers.ts';

export { requireModelAccess } from './providers.ts';

const MODEL_ROUTE = /^(\/v1\/messages(?:\/count_tokens)?)(\?.*)?$/;

/** What one agent process needs to reach the model. */
export interface ModelPass {
  env: Record<string, string>;
  network: string[];
  /** How its latest request failed; null if it did not, or where requests do not pass through Swell. */
  lastFault(): ModelFault | null;
  /** Makes the token of a held pass good. */
  release(): void;
  /** Makes its token worthless and cuts off its open requests. */
  revoke(): void;
}

export interface ModelProxy {
  admit(host: Pick<Host, 'reach'>, options?: { held: boolean }): Promise<ModelPass>;
  close(): Promise<void>;
}

interface Traffic {
  open: Set<ServerResponse>;
  fault: ModelFault | null;
}

function refuse(response: ServerResponse, status: number, type: string, message: string): void {
  response.writeHead(status, { 'content-type': 'application/json' });
  response.end(JSON.stringify({ type: 'error', error: { type, message } }));
}

function tokenOf({ headers }: IncomingMessage): string {
  return String(headers['x-api-key'] ?? headers.authorization?.replace(/^Bearer /, ''));
}

/** Cloud providers sign their own requests, so there is no key to exchange. */
function directAccess({ agentEnv, baseUrl }: ModelAccess): ModelProxy {
  const hosts = providerHosts(agentEnv);
  const route =
    hosts.length > 0
      ? { env: agentEnv, network: hosts }
      : { env: { ...agentEnv, ANTHROPIC_BASE_URL: baseUrl }, network: [hostOf(baseUrl)] };
  return {
    admit: async () => ({ ...route, lastFault: () => null, release: () => {}, revoke: () => {} }),
    close: async () => {},
  };
}

/**
 * The agent's commands inherit its environment, so it gets a token in place of the model key. The token
 * works only here, only for the Messages API, and only while its run lasts.
 */
export async function startModelProxy(options: {
  access: ModelAccess;
  log: Pick<Logger, 'warn'>;
  /** For the operator's proxies and authorities. */
  systemEnv?: Record<string, string>;
}): Promise<ModelProxy> {
  const { access, log } = options;
  const { credential } = access;
  const viaProvider = providerHosts(access.agentEnv).length > 0;
  if (!credential || (viaProvider && credential.kind === 'bearer')) return directAccess(access);
  const withheld = viaProvider ? CREDENTIAL_VARIABLES : [...CREDENTIAL_VARIABLES, 'ANTHROPIC_CUSTOM_HEADERS'];
  const base = new URL(access.baseUrl);
  const agentEnv = Object.fromEntries(Object.entries(access.agentEnv).filter(([name]) => !withheld.includes(name)));
  // Agents have their own timers.
  const uplink = openUplink(options.systemEnv ?? {}, { headersTimeout: 0, bodyTimeout: 0 });
  const trafficByToken = new Map<string, Traffic>();

  const server = createServer((request, response) => {
    const traffic = trafficByToken.get(tokenOf(request));
    if (!traffic) return refuse(response, 401, 'authentication_error', 'This token belongs to no running agent.');
    const [, path, query = ''] = MODEL_ROUTE.exec(request.url ?? '') ?? [];
    if (!path || request.method !== 'POST') {
      return refuse(response, 404, 'not_found_error', 'Swell passes on only the Messages API.');
    }
    const target = { uplink, access, origin: base.origin, path: base.pathname.replace(/\/+$/, '') + path + query };
    traffic.open.add(response);
    response.once('close', () => traffic.open.delete(response));
    const note = (fault: ModelFault | null): void => {
      if (!path.endsWith('count_tokens')) traffic.fault = fault;
    };
    forward(request, response, target).then(note, (error: unknown) => {
      note({ status: 502 });
      if (response.destroyed || response.headersSent) return void response.destroy();
      const advice = networkAdvice(error) ?? 'Check ANTHROPIC_BASE_URL and the network.';
      const message = `Could not reach the model at ${base.host} (${messageOf(error)}). ${advice}`;
      log.warn(message);
      return refuse(response, 502, 'api_error', message);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;

  return {
    async admit(host: Pick<Host, 'reach'>, options?: { held: boolean }): Promise<ModelPass> {
      const address = await host.reach(port);
      const token = `swell-run-${randomBytes(24).toString('hex')}`;
      const traffic: Traffic = { open: new Set(), fault: null };
      const release = (): void => void trafficByToken.set(token, traffic);
      if (!options?.held) release();
      return {
        env: { ...agentEnv, ANTHROPIC_BASE_URL: `http://${address}`, [VARIABLE_OF[credential.kind]]: token },
        network: [address, ...providerHosts(agentEnv)],
        lastFault: () => traffic.fault,
        release,
        revoke(): void {
          trafficByToken.delete(token);
          for (const response of traffic.open) response.destroy();
        },
      };
    },
    async close(): Promise<void> {
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await Promise.all([closed, uplink.destroy()]);
    },
  };
}

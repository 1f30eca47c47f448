/*
 * A package manager talks to a private registry by its real address, so that lock files stay right. The command's
 * egress proxy hands those connections to this proxy, which ends their TLS with an authority that only the command
 * trusts, and adds the login.
 */
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { TLSSocket } from 'node:tls';
import { generateCa, type MitmCA } from '@anthropic-ai/sandbox-runtime/dist/sandbox/mitm-ca.js';
import { secureContextFor } from '@anthropic-ai/sandbox-runtime/dist/sandbox/mitm-leaf.js';
import { messageOf } from '../../../schemas/errors.ts';
import { networkAdvice } from '../../network/explain.ts';
import type { Proxies } from '../../network/proxy-variables.ts';
import { Uplink } from '../../network/uplink.ts';
import { forwardToRegistry } from './forward-to-registry.ts';
import type { Login } from './login.ts';

/** Well within the life of the certificates that it signs. */
const AUTHORITY_MS = 7 * 24 * 3600_000;

let newest: { authority: MitmCA; until: number } | undefined;

/** Its key is never written anywhere. */
function ownAuthority(): MitmCA {
  if (!newest || newest.until < Date.now()) {
    const noFiles = { certPath: '', keyPath: '', trustBundlePath: '', crlDer: Buffer.alloc(0), ephemeral: true };
    const authority = { ...generateCa({ cn: 'Swell' }), ...noFiles, leafCerts: new Map(), secureContexts: new Map() };
    newest = { authority, until: Date.now() + AUTHORITY_MS };
  }
  return newest.authority;
}

/** One command's way to the registries that need a login. */
export class LoginProxy {
  /** By `name:port`. */
  readonly #origins = new Map<string, URL>();
  readonly #logins: Login[];
  readonly #authority: MitmCA | null;
  readonly #openUplink: () => Uplink;
  #uplink: Uplink | undefined;

  constructor(logins: Login[], proxies: Proxies, authorities: string[]) {
    this.#logins = logins;
    for (const url of logins.map((login) => new URL(login.url))) {
      this.#origins.set(`${url.hostname}:${url.port || (url.protocol === 'https:' ? 443 : 80)}`, url);
    }
    this.#authority = logins.some(({ url }) => url.startsWith('https:')) ? ownAuthority() : null;
    this.#openUplink = () => new Uplink(proxies, authorities);
  }

  /** As `name:port`. */
  get hosts(): string[] {
    return [...this.#origins.keys()];
  }

  /** What the command has to trust, as PEM. */
  get authorities(): string[] {
    return this.#authority ? [this.#authority.certPem] : [];
  }

  /** Takes over the egress proxy's requests for these registries, from callers that it `admits`. */
  attach(proxy: Server, admits: (request: IncomingMessage) => boolean): void {
    const [tunnels, requests] = [proxy.listeners('connect'), proxy.listeners('request')];
    proxy.removeAllListeners('connect').on('connect', (request, socket, head) => {
      const origin = admits(request) && this.#origins.get(request.url?.toLowerCase() ?? '');
      if (origin) this.#tunnel(origin, socket, head);
      else for (const listener of tunnels) listener.call(proxy, request, socket, head);
    });
    proxy.removeAllListeners('request').on('request', (request, response) => {
      const url = admits(request) && URL.canParse(request.url ?? '') && new URL(request.url ?? '');
      if (url && [...this.#origins.values()].some(({ origin }) => origin === url.origin))
        this.#serve(request, response, url);
      else for (const listener of requests) listener.call(proxy, request, response);
    });
    proxy.once('close', () => void this.#uplink?.destroy());
  }

  #tunnel({ origin, protocol, hostname }: URL, socket: Duplex, head: Buffer): void {
    socket.on('error', () => socket.destroy()).write('HTTP/1.1 200 Connection Established\r\n\r\n');
    if (head.length > 0) socket.unshift(head);
    const authority = protocol === 'https:' && this.#authority;
    const inner = authority
      ? new TLSSocket(socket, {
          isServer: true,
          secureContext: secureContextFor(authority, hostname.replace(/[[\]]/g, '')),
        })
      : socket;
    const server = createServer((request, response) => {
      // The tunnel decides where a request goes, whatever its target and its Host header say.
      if (request.url?.startsWith('/')) this.#serve(request, response, new URL(origin + request.url));
      else response.writeHead(400).end();
    });
    server.emit(
      'connection',
      inner.on('error', () => socket.destroy()),
    );
  }

  #serve(request: IncomingMessage, response: ServerResponse, url: URL): void {
    this.#uplink ??= this.#openUplink();
    const target = { url: new URL(url.origin + url.pathname + url.search), logins: this.#logins, uplink: this.#uplink };
    forwardToRegistry(request, response, target).catch((error: unknown) => {
      if (response.headersSent) return void response.destroy();
      return void response
        .writeHead(502)
        .end(`Swell could not reach ${url.host}. ${networkAdvice(error) ?? messageOf(error)}\n`);
    });
  }
}

import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, request as send } from 'node:http';
import { type AddressInfo, connect, type Socket } from 'node:net';
import { join } from 'node:path';
import { createSecureContext, TLSSocket } from 'node:tls';
import { onTestFinished } from 'vitest';
import { scratchFolder } from './scratch.ts';

const LOGIN = { user: 'ada', password: 'pr0xy p@ss/word' };

function issueCertificates(folder: string) {
  const key = '-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2';
  const request = (args: string) =>
    execFileSync('openssl', `req -x509 ${key} ${args}`.split(' '), { cwd: folder, stdio: 'pipe' });
  request('-subj /CN=Office -addext keyUsage=keyCertSign -keyout ca.key -out ca.pem');
  request(
    '-subj /CN=corp.test -CA ca.pem -CAkey ca.key -keyout site.key -out site.pem ' +
      '-addext subjectAltName=DNS:*.corp.test -addext basicConstraints=CA:FALSE',
  );
  return createSecureContext({
    key: readFileSync(join(folder, 'site.key')),
    cert: readFileSync(join(folder, 'site.pem')),
  });
}

/**
 * A company's proxy, which wants a login. It alone knows the names in `sites`, which lie under `corp.test`. Each leads
 * to a plain server on loopback, and the proxy speaks TLS for it with a private authority. Needs `openssl`.
 */
export async function startOffice(sites: Record<string, number> = {}) {
  const folder = scratchFolder();
  const secureContext = issueCertificates(folder);
  const expected = `Basic ${Buffer.from(`${LOGIN.user}:${LOGIN.password}`).toString('base64')}`;
  /** The hosts that were asked for with the right login. */
  const asked: string[] = [];
  const sockets = new Set<Socket>();
  const verdict = (host: string, login: string | undefined) => {
    if (login !== expected) return 407;
    asked.push(host);
    return sites[host] ? 200 : 403;
  };
  const challenge = { 'proxy-authenticate': 'Basic realm="office"' };
  const server = createServer((request, response) => {
    const { hostname, pathname, search } = new URL(request.url!, 'http://none');
    const status = verdict(hostname, request.headers['proxy-authorization']);
    if (status !== 200) return void response.writeHead(status, challenge).end();
    const { method, headers } = request;
    const target = { host: '127.0.0.1', port: sites[hostname], path: pathname + search, method, headers };
    request.pipe(send(target, (reply) => reply.pipe(response.writeHead(reply.statusCode!, reply.headers))));
  });
  server.on('connection', (socket) => sockets.add(socket.on('error', () => {})));
  server.on('connect', (request, socket: Socket) => {
    const host = request.url!.replace(/:\d+$/, '');
    const status = verdict(host, request.headers['proxy-authorization']);
    if (status !== 200) {
      return void socket.end(
        `HTTP/1.1 ${status} No\r\nProxy-Authenticate: Basic realm="office"\r\nConnection: close\r\n\r\n`,
      );
    }
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    const [near, far] = [new TLSSocket(socket, { isServer: true, secureContext }), connect(sites[host]!, '127.0.0.1')];
    sockets.add(far);
    near
      .on('error', () => far.destroy())
      .pipe(far.on('error', () => near.destroy()))
      .pipe(near);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  const address = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  const url = `http://${LOGIN.user}:${encodeURIComponent(LOGIN.password)}@${address}`;
  return {
    sites,
    asked,
    address,
    password: LOGIN.password,
    env: { HTTPS_PROXY: url, HTTP_PROXY: url, NODE_EXTRA_CA_CERTS: join(folder, 'ca.pem') },
  };
}

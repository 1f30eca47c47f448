import { statSync } from 'node:fs';
import { join } from 'node:path';
import { writeFile } from '../files.ts';
import { quote } from '../quote.ts';
import { asGuest, GUEST, type Guest, imageArguments } from './image-root.ts';
import type { Mount } from './mounts.ts';
import type { Backend } from './sandbox.ts';

/** Above the ports that Linux hands out, and none that a project is likely to want. */
const PROXY_PORT = 61_080;
const LOOPBACK_ENTRY = /^(127\.0\.0\.1|localhost):(\d+)$/;
const ISOLATION = ['--unshare-all', '--unshare-user', '--cap-drop', 'ALL', '--new-session', '--die-with-parent'];
/** A short path, since a socket's may not be long. */
export const OWN_SOCKETS = `${GUEST}/sockets`;

export function socketsIn(serviceFolder: string): string {
  return join(serviceFolder, 'sockets');
}

function mountArguments(mount: Mount, emptyFile: string): string[] {
  const { path } = mount;
  if (mount.access === 'link') return ['--symlink', mount.target, path];
  if (mount.access === 'read') return ['--ro-bind-try', path, path];
  if (mount.access === 'write') return ['--bind', path, path];
  const entry = statSync(path, { throwIfNoEntry: false });
  if (!entry) return [];
  return entry.isDirectory() ? ['--tmpfs', path] : ['--ro-bind', emptyFile, path];
}

/** Opens a port on the sandbox's own loopback, and waits until socat's log says that it listens. */
function forwarder(socat: string[], port: string | number, target: string, family: 4 | 6 = 4): string {
  const listen = `TCP${family}-LISTEN:${port},bind=${family === 4 ? '127.0.0.1' : '[::1]'},fork,reuseaddr,backlog=1024,nodelay`;
  return `(${quote(...socat, '-d', '-d', '-t', '60', listen, target)} </dev/null 2>&1 &) |
  while read -r line; do case $line in *'listening on'*) break ;; esac; done`;
}

/** Linux: namespaces of the command's own, with a socket file to the egress proxy as their only way out. */
export function bubblewrap(bwrap: string, socat: string, hardening: string[], searchPath: string): Backend {
  let guest: Guest | undefined;
  const inImage = (image: string, mounts: Mount[], copy: string | undefined): Guest => {
    guest ??= asGuest(socat, searchPath);
    const taken = ['/dev', '/proc', ...mounts.map(({ path }) => path)];
    return { ...guest, mounts: [...imageArguments(image, taken, copy), ...guest.mounts] };
  };
  return {
    programs: [socat],
    listener: (scratch) => ({ listen: { path: join(scratch, 'proxy') } }),
    async wrap({ scratch, script, mounts, reachable, proxy, user, confinement }) {
      const { image, services = [], serving } = confinement;
      const copy = serving?.user && serving.folder;
      const system = image ? inImage(image, mounts, copy) : { mounts: [], argv: [socat] };
      const emptyFile = join(scratch, 'empty');
      await writeFile(emptyFile, '');
      const served = services.flatMap(({ ports }, index) =>
        ports.map(({ outer, inner }) => [String(outer), `UNIX-CONNECT:${OWN_SOCKETS}-${index}/${inner}`] as const),
      );
      const ofHost = reachable.flatMap((entry) => {
        const [, host, port] = LOOPBACK_ENTRY.exec(entry) ?? [];
        return port ? [[port, `PROXY:127.0.0.1:${host}:${port},proxyport=${PROXY_PORT},nodelay`] as const] : [];
      });
      return {
        argv: [
          bwrap,
          ...ISOLATION,
          ...hardening,
          ...(user ? ['--uid', String(user.uid), '--gid', String(user.gid)] : []),
          ...system.mounts,
          ...mounts.flatMap((mount) => mountArguments(mount, emptyFile)),
          ...services.flatMap(({ folder }, index) => ['--ro-bind', socketsIn(folder), `${OWN_SOCKETS}-${index}`]),
          ...(serving ? ['--bind', socketsIn(serving.folder), OWN_SOCKETS] : []),
          ...['--dev', '/dev', '--proc', '/proc', ...(copy ? [] : ['--remount-ro', '/'])],
          ...['--chdir', '/', '--', '/bin/sh', script],
        ],
        proxyUrl: `http://127.0.0.1:${PROXY_PORT}`,
        prelude: !proxy
          ? []
          : [
              forwarder(system.argv, PROXY_PORT, `UNIX-CONNECT:${join(scratch, 'proxy')}`),
              ...[...new Map([...ofHost, ...served])].map(([port, target]) => forwarder(system.argv, port, target)),
              ...served.map(([port, target]) => forwarder(system.argv, port, target, 6)),
              ...(serving ? [`export SWELL_SOCAT=${quote(quote(...system.argv))}`] : []),
            ],
        javaOptions: [],
      };
    },
  };
}

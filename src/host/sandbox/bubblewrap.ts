import { statSync } from 'node:fs';
import { join } from 'node:path';
import { writeFile } from '../files.ts';
import { quote } from '../quote.ts';
import { asGuest, type Guest, imageArguments } from './image-root.ts';
import type { Mount } from './mounts.ts';
import type { Backend } from './sandbox.ts';

/** Above the ports that Linux hands out, and none that a project is likely to want. */
const PROXY_PORT = 61_080;
const LOOPBACK_ENTRY = /^(127\.0\.0\.1|localhost):(\d+)$/;
const ISOLATION = ['--unshare-all', '--unshare-user', '--cap-drop', 'ALL', '--new-session', '--die-with-parent'];
const AS_NOBODY = ['--uid', '65534', '--gid', '65534'];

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
function forwarder(socat: string[], port: string | number, target: string): string {
  const listen = `TCP4-LISTEN:${port},bind=127.0.0.1,fork,reuseaddr,backlog=1024,nodelay`;
  return `(${quote(...socat, '-d', '-d', '-t', '60', listen, target)} </dev/null 2>&1 &) |
  while read -r line; do case $line in *'listening on'*) break ;; esac; done`;
}

/** Linux: namespaces of the command's own, with a socket file to the egress proxy as their only way out. */
export function bubblewrap(bwrap: string, socat: string, hardening: string[], searchPath: string): Backend {
  let guest: Guest | undefined;
  const inImage = (image: string, mounts: Mount[]): Guest => {
    guest ??= asGuest(socat, searchPath);
    const taken = ['/dev', '/proc', ...mounts.map(({ path }) => path)];
    return { ...guest, mounts: [...imageArguments(join(image, 'root'), taken), ...guest.mounts] };
  };
  return {
    programs: [socat],
    listener: (scratch) => ({ listen: { path: join(scratch, 'proxy') } }),
    async wrap({ scratch, script, mounts, reachable, hideRoot, image }) {
      const system = image ? inImage(image, mounts) : { mounts: [], argv: [socat] };
      const emptyFile = join(scratch, 'empty');
      await writeFile(emptyFile, '');
      const loopback = new Map(
        reachable.flatMap((entry) => {
          const [, host, port] = LOOPBACK_ENTRY.exec(entry) ?? [];
          return port ? [[port, `PROXY:127.0.0.1:${host}:${port},proxyport=${PROXY_PORT},nodelay`] as const] : [];
        }),
      );
      return {
        argv: [
          bwrap,
          ...ISOLATION,
          ...hardening,
          ...(hideRoot ? AS_NOBODY : []),
          ...system.mounts,
          ...mounts.flatMap((mount) => mountArguments(mount, emptyFile)),
          ...['--dev', '/dev', '--proc', '/proc', '--remount-ro', '/', '--chdir', '/', '--', '/bin/sh', script],
        ],
        proxyUrl: `http://127.0.0.1:${PROXY_PORT}`,
        prelude: [
          forwarder(system.argv, PROXY_PORT, `UNIX-CONNECT:${join(scratch, 'proxy')}`),
          ...[...loopback].map(([port, target]) => forwarder(system.argv, port, target)),
        ],
        javaOptions: [],
      };
    },
  };
}

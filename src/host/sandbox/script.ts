import { dirname } from 'node:path';
import { realPath } from '../files.ts';
import type { ProcessSpec } from '../host.ts';
import { quote } from '../quote.ts';

/** Where the runtime puts its proxy inside a Linux sandbox. */
const INNER_PROXY_PORT = 3128;
const LOOPBACK_ENTRY = /^(127\.0\.0\.1|localhost):(\d+)$/;

/**
 * A Linux sandbox has a loopback of its own, where its tests listen. Each allowed port of the machine's loopback
 * gets a stand-in there, which is waited for until its log says that it listens.
 */
function forwarder(socat: string, host: string, port: string): string {
  const listen = `TCP4-LISTEN:${port},bind=127.0.0.1,fork,reuseaddr,backlog=1024,nodelay`;
  const target = `PROXY:127.0.0.1:${host}:${port},proxyport=${INNER_PROXY_PORT},nodelay`;
  return `(${quote(socat, '-d', '-d', '-t', '60', listen, target)} </dev/null 2>&1 &) |
  while read -r line; do case $line in *'listening on'*) break ;; esac; done`;
}

/** A symlink on the way to a given folder, such as one to the data folder, may itself be hidden. */
function bridge(path: string): string[] {
  const real = realPath(path);
  if (!real || real === path) return [];
  return [`[ -e ${quote(path)} ] || { ${quote('mkdir', '-p', dirname(path))} && ${quote('ln', '-s', real, path)}; }`];
}

/** What the sandbox runs. As a file it keeps the arguments out of the runtime's three layers of quoting. */
export function innerScript(
  { argv, cwd, confinement }: ProcessSpec,
  reachable: string[],
  socat: string | null,
): string {
  const forwarders = [...new Set(reachable)].flatMap((entry) => {
    const [, host, port] = LOOPBACK_ENTRY.exec(entry) ?? [];
    return socat && host && port ? [forwarder(socat, host, port)] : [];
  });
  return [
    // The runtime's own list includes the private networks, where a company's registry would be out of reach.
    'export NO_PROXY=localhost,127.0.0.1,::1 no_proxy=localhost,127.0.0.1,::1',
    ...forwarders,
    ...(confinement?.readable ?? []).flatMap(bridge),
    `cd -- ${quote(cwd)} || exit 126`,
    `exec ${quote(...argv)}`,
  ].join('\n');
}

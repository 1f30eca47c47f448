import { randomUUID } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { mkdir, rm } from 'node:fs/promises';
import { basename, join, posix } from 'node:path';
import type { Host } from '../host/host.ts';
import { runScript } from './host-script.ts';
import type { Mirror } from './mirror.ts';

const PACK_TIMEOUT_MS = 15 * 60_000;

// `have/` names the commits that arrived with all their history.
const LIST_COMMITS = `
mkdir -p "$store/objects/pack" "$store/refs" "$store/have"
test -s "$store/HEAD" || echo 'ref: refs/heads/none' >"$store/HEAD"
if test -e "$store/have/$commit"; then echo "$commit"; else ls -t "$store/have" | head -n 100; fi`;

const RECEIVE_PACK = `
git --git-dir="$store" index-pack --stdin
: >"$store/have/$commit"`;

interface Shipment {
  host: Host;
  mirror: Mirror;
  commit: string;
  signal: AbortSignal;
}

/** An object folder on the host that holds the commit and its history. Another machine is sent only what it lacks. */
export async function shareObjects(shipment: Shipment): Promise<string> {
  const { host, mirror, signal } = shipment;
  if (host.local) return join(mirror.path, 'objects');
  const store = posix.join(host.root, 'objects', basename(mirror.path));
  await mirror.inTurn(`objects ${host.name} ${host.root}`, () => sendMissing(shipment, store), signal);
  return posix.join(store, 'objects');
}

async function sendMissing({ host, mirror, commit, signal }: Shipment, store: string): Promise<void> {
  const script = { variables: { store, commit }, cwd: host.root, confinement: null };
  const listed = await runScript(host, { ...script, purpose: 'list commits', source: LIST_COMMITS }, signal);
  if (listed.includes(commit)) return;

  // Another runner may have sent commits that this mirror has never seen.
  const known = await mirror.git(['cat-file', '--batch-check=%(objectname)'], { input: listed });
  const haves = known.toString().match(/^[0-9a-f]{40}$/gm) ?? [];
  const folder = join(mirror.path, `outgoing-${randomUUID()}`);
  await mkdir(folder);
  try {
    const name = await mirror.git(['pack-objects', '--quiet', '--revs', '--delta-base-offset', join(folder, 'pack')], {
      input: `${[commit, ...haves.map((have) => `^${have}`)].join('\n')}\n`,
      timeoutMs: PACK_TIMEOUT_MS,
    });
    const input = createReadStream(join(folder, `pack-${name.toString().trim()}.pack`));
    await runScript(host, { ...script, purpose: 'store commits', source: RECEIVE_PACK, input }, signal).finally(() =>
      input.destroy(),
    );
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

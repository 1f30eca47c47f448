import { createHash, randomUUID } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { mkdir, rm, stat } from 'node:fs/promises';
import { basename, join, posix } from 'node:path';
import type { Host } from '../host/host.ts';
import { runScript } from './host-script.ts';
import { lfsStore } from './lfs.ts';
import type { Mirror } from './mirror.ts';
import { PartialClone } from './partial-clone.ts';

const PACK_TIMEOUT_MS = 15 * 60_000;

// `have/` names the commits that arrived with all their history, and the sets of tags that came with one.
const LIST_COMMITS = `
mkdir -p "$store/objects/pack" "$store/refs" "$store/have"
test -s "$store/HEAD" || echo 'ref: refs/heads/none' >"$store/HEAD"
if test -e "$store/have/$mark"; then echo "$mark"; else ls -t "$store/have" | head -n 100; fi`;

const RECEIVE_PACK = `
git --git-dir="$store" index-pack --stdin
: >"$store/have/$commit"
: >"$store/have/$mark"`;

const LIST_LFS_OBJECTS = `
mkdir -p "$store/objects/lfs"
ls "$store/objects/lfs"`;

// A connection that breaks ends the input early, without an error.
const RECEIVE_LFS_OBJECT = `
draft="$store/lfs-$$"
trap 'rm -f "$draft"' EXIT
cat >"$draft"
test $(wc -c <"$draft") = "$size"
mv "$draft" "$store/objects/lfs/$oid"`;

interface Shipment {
  host: Host;
  mirror: Mirror;
  commit: string;
  tagObjects: string[];
  lfsObjects: string[];
  signal: AbortSignal;
}

/** An object folder on the host that holds the commit, its history, its tags and its LFS objects. Another machine is sent only what it lacks. */
export async function shareObjects(shipment: Shipment): Promise<string> {
  const { host, mirror, signal } = shipment;
  if (host.local) return join(mirror.path, 'objects');
  const store = posix.join(host.root, 'objects', basename(mirror.path));
  const send = async (): Promise<void> => {
    await sendCommits(shipment, store);
    await sendLfsObjects(shipment, store);
  };
  await mirror.inTurn(`objects ${host.name} ${host.root}`, send, signal);
  return posix.join(store, 'objects');
}

async function sendLfsObjects({ host, mirror, lfsObjects, signal }: Shipment, store: string): Promise<void> {
  if (lfsObjects.length === 0) return;
  const script = { purpose: 'store LFS objects', variables: { store }, cwd: host.root, confinement: null };
  const listed = new Set(
    (await runScript(host, { ...script, source: LIST_LFS_OBJECTS }, signal)).toString().split('\n'),
  );
  for (const oid of lfsObjects.filter((one) => !listed.has(one))) {
    const file = join(lfsStore(mirror), oid);
    const variables = { store, oid, size: `${(await stat(file)).size}` };
    const input = createReadStream(file);
    await runScript(host, { ...script, source: RECEIVE_LFS_OBJECT, variables, input }, signal).finally(() =>
      input.destroy(),
    );
  }
}

async function sendCommits({ host, mirror, commit, tagObjects, signal }: Shipment, store: string): Promise<void> {
  const mark =
    tagObjects.length > 0 ? `tags-${createHash('sha256').update(`${commit}${tagObjects}`).digest('hex')}` : commit;
  const script = { variables: { store, commit, mark }, cwd: host.root, confinement: null };
  const listed = await runScript(host, { ...script, purpose: 'list commits', source: LIST_COMMITS }, signal);
  if (listed.includes(mark)) return;

  // Another runner may have sent commits that this mirror has never seen.
  const known = await mirror.git(['cat-file', '--batch-check=%(objectname)'], { input: listed });
  const haves = known.toString().match(/^[0-9a-f]{40}$/gm) ?? [];
  const folder = join(mirror.path, `outgoing-${randomUUID()}`);
  await mkdir(folder);
  try {
    // The mirror of a partial clone lacks old files, and may have gained those of the base since it sent the history.
    const partial = await PartialClone.find(mirror.transport.link);
    const list = (revisions: string[]): Promise<Buffer> =>
      mirror.git(['rev-list', '--objects', '--missing=allow-any', '--stdin'], {
        input: `${revisions.join('\n')}\n`,
        timeoutMs: PACK_TIMEOUT_MS,
      });
    const revisions = [commit, ...tagObjects, ...haves.map((have) => `^${have}`)];
    const args = [
      'pack-objects',
      '--quiet',
      '--delta-base-offset',
      ...(partial ? [] : ['--revs']),
      join(folder, 'pack'),
    ];
    const name = await mirror.git(args, {
      input: partial
        ? Buffer.concat([await list(revisions), await list([`${commit}^{tree}`])])
        : `${revisions.join('\n')}\n`,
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

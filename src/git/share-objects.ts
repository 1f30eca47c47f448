import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { mkdir, stat } from 'node:fs/promises';
import { basename, join, posix } from 'node:path';
import type { Host } from '../host/host.ts';
import { type HostScript, runScript } from './host-script.ts';
import { lfsStore } from './lfs.ts';
import type { Mirror } from './mirror.ts';
import { withScratchPath } from './mirror-folder.ts';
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

/** Runs a script that takes the file as its input. */
async function upload({ host, signal }: Shipment, script: HostScript, file: string): Promise<void> {
  const input = createReadStream(file);
  await runScript(host, { ...script, input }, signal).finally(() => input.destroy());
}

async function sendLfsObjects(shipment: Shipment, store: string): Promise<void> {
  const { host, mirror, lfsObjects, signal } = shipment;
  if (lfsObjects.length === 0) return;
  const script = { purpose: 'store LFS objects', variables: { store }, cwd: host.root, confinement: null };
  const listed = new Set(
    (await runScript(host, { ...script, source: LIST_LFS_OBJECTS }, signal)).toString().split('\n'),
  );
  for (const oid of lfsObjects.filter((one) => !listed.has(one))) {
    const file = join(lfsStore(mirror), oid);
    const variables = { store, oid, size: `${(await stat(file)).size}` };
    await upload(shipment, { ...script, source: RECEIVE_LFS_OBJECT, variables }, file);
  }
}

async function sendCommits(shipment: Shipment, store: string): Promise<void> {
  const { host, mirror, commit, tagObjects, signal } = shipment;
  const mark =
    tagObjects.length > 0 ? `tags-${createHash('sha256').update(`${commit}${tagObjects}`).digest('hex')}` : commit;
  const script = { variables: { store, commit, mark }, cwd: host.root, confinement: null };
  const listed = await runScript(host, { ...script, purpose: 'list commits', source: LIST_COMMITS }, signal);
  if (listed.includes(mark)) return;

  // Another runner may have sent commits that this mirror has never seen.
  const known = await mirror.git(['cat-file', '--batch-check=%(objectname)'], { input: listed });
  const haves = known.toString().match(/^[0-9a-f]{40}$/gm) ?? [];
  await withScratchPath(mirror.path, 'outgoing', async (folder) => {
    await mkdir(folder);
    const pack = await writePack(shipment, haves, join(folder, 'pack'));
    await upload(shipment, { ...script, purpose: 'store commits', source: RECEIVE_PACK }, pack);
  });
}

/** Gives the name of the file. */
async function writePack({ mirror, commit, tagObjects }: Shipment, haves: string[], prefix: string): Promise<string> {
  const git = (args: string[], input: string | Buffer): Promise<Buffer> =>
    mirror.git(args, { input, timeoutMs: PACK_TIMEOUT_MS });
  const revisions = `${[commit, ...tagObjects, ...haves.map((have) => `^${have}`)].join('\n')}\n`;
  const list = ['rev-list', '--objects', '--missing=allow-any', '--stdin'];
  const pack = ['pack-objects', '--quiet', '--delta-base-offset'];
  // The mirror of a partial clone lacks old files, and may have gained those of the base since it sent the history.
  const name = (await PartialClone.find(mirror.transport.link))
    ? await git([...pack, prefix], Buffer.concat([await git(list, revisions), await git(list, `${commit}^{tree}\n`)]))
    : await git([...pack, '--revs', prefix], revisions);
  return `${prefix}-${name.toString().trim()}.pack`;
}

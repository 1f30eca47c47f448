import { createHash } from 'node:crypto';
import { createReadStream, createWriteStream, existsSync } from 'node:fs';
import { mkdir, rename } from 'node:fs/promises';
import { isAbsolute, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { fetch } from 'undici';
import { z } from 'zod';
import { isTransient, messageOf, TransientError } from '../../schemas/errors.ts';
import { quote } from '../host/quote.ts';
import { openUplink } from '../network/uplink.ts';
import { hostedRemotes, isOnOwnServer } from './linked-remotes.ts';
import type { TreeFile } from './listings.ts';
import { findGitFolders } from './local-repository.ts';
import type { Mirror } from './mirror.ts';
import { withScratchPath } from './mirror-folder.ts';
import { Transport } from './transport.ts';

const GB = 1024 ** 3;
const MAX_BYTES = 2 * GB;
const POINTER_BYTES = 1024;
const BATCH_SIZE = 100;
const PARALLEL_DOWNLOADS = 8;
const BUSY_STATUSES = [429, 500, 502, 503, 504];
const MEDIA_TYPE = 'application/vnd.git-lfs+json';
const VERSION = 'version https://git-lfs.github.com/spec/v1';
const POINTER = /^version https:\/\/git-lfs\.github\.com\/spec\/v1\noid sha256:([0-9a-f]{64})\nsize (\d+)\n$/;

const BatchAnswer = z.object({
  objects: z.array(
    z.object({
      oid: z.string(),
      error: z.object({ message: z.string() }).nullish(),
      actions: z
        .object({ download: z.object({ href: z.url(), header: z.record(z.string(), z.string()).nullish() }).nullish() })
        .nullish(),
    }),
  ),
});
type BatchObject = z.infer<typeof BatchAnswer>['objects'][number];

interface Pointer {
  path: string;
  oid: string;
  size: number;
}

// Git's two halves of LFS, without the git-lfs program and without a network. What is not in a store stays a pointer.
const READ_INPUT = `file=$(mktemp) || exit; trap 'rm -f "$file"' EXIT; cat >"$file" || exit
{ read -r version; read -r _ oid; } <"$file"; oid=\${oid#sha256:}`;
const SMUDGE = `test "$version" = '${VERSION}' || oid=
case $oid in '' | *[!0-9a-f]*) set -- ;; esac
for store; do test ! -f "$store/$oid" || { cat "$store/$oid"; exit; }; done
cat "$file"`;
const CLEAN = `if test "$version" = '${VERSION}' || test ! -s "$file"; then cat "$file"; exit; fi
sum=$(sha256sum <"$file" 2>/dev/null || shasum -a 256 <"$file") || exit
printf '%s\\noid sha256:%s\\nsize %d\\n' '${VERSION}' "\${sum%% *}" $(wc -c <"$file")`;

/** The section of a git configuration that serves LFS files from the stores in these object folders. */
export function lfsFilterConfig(objectFolders: string[]): string {
  const stores = quote(...objectFolders.map((objects) => `${objects}/lfs`));
  // Git reads `%` in a filter as the start of a placeholder.
  const value = (body: string): string =>
    JSON.stringify(`set -- ${stores}\n${READ_INPUT}\n${body}`.replaceAll('%', '%%'));
  return `[filter "lfs"]\nsmudge = ${value(SMUDGE)}\nclean = ${value(CLEAN)}\n`;
}

/** Inside the object folder, so that whoever may read the commits may read these too. */
export function lfsStore(mirror: Mirror): string {
  return join(mirror.path, 'objects/lfs');
}

/** Those of the files that hold an LFS pointer. */
export async function readPointers(mirror: Mirror, files: TreeFile[]): Promise<Pointer[]> {
  const small = files.filter(({ size }) => size < POINTER_BYTES);
  const blobs = await mirror.readBlobs(small.map(({ sha }) => sha));
  return small.flatMap(({ path }, index) => {
    const [, oid, size] = POINTER.exec(blobs[index]?.toString() ?? '') ?? [];
    return oid ? [{ path, oid, size: Number(size) }] : [];
  });
}

/** Fills the mirror's store with what `base` points to. Gives why an object cannot be had, or null. Throws an outage. */
export async function fetchLfsObjects(
  mirror: Mirror,
  base: string,
  pointers: Pointer[],
  signal: AbortSignal,
): Promise<string | null> {
  const objects = [...new Map(pointers.map((pointer) => [pointer.oid, pointer])).values()];
  if (objects.reduce((sum, { size }) => sum + size, 0) > MAX_BYTES) {
    return `Together the LFS files are past the limit of ${MAX_BYTES / GB} GB.`;
  }
  const fill = async (): Promise<void> => {
    const missing = objects.filter(({ oid }) => !existsSync(join(lfsStore(mirror), oid)));
    if (missing.length === 0) return;
    await mkdir(lfsStore(mirror), { recursive: true });
    await (isAbsolute(mirror.transport.link.remote.url)
      ? copy(mirror, missing)
      : download(mirror, base, missing, signal));
  };
  try {
    await mirror.inTurn('lfs', fill, signal);
    return null;
  } catch (error) {
    signal.throwIfAborted();
    if (isTransient(error)) throw error;
    return messageOf(error instanceof TypeError && error.cause ? error.cause : error);
  }
}

async function copy(mirror: Mirror, pointers: Pointer[]): Promise<void> {
  const { url } = mirror.transport.link.remote;
  const { common } = await findGitFolders(url);
  await tryEach(pointers, async (pointer) => {
    const { oid } = pointer;
    const file = join(common, 'lfs/objects', oid.slice(0, 2), oid.slice(2, 4), oid);
    if (!existsSync(file)) throw new Error(`Run "git lfs fetch" in ${url}.`);
    await store(mirror, pointer, createReadStream(file));
  });
}

async function download(mirror: Mirror, base: string, pointers: Pointer[], signal: AbortSignal): Promise<void> {
  const { link } = mirror.transport;
  const address = (await mirror.readConfig(base, '.lfsconfig')).get('lfs.url');
  const [remote] = hostedRemotes(link.remote, address ?? `${link.remote.url.replace(/(\.git)?\/*$/, '')}.git/info/lfs`);
  const authorization = await new Transport({ ...link, remote }).authorization('read');
  const dispatcher = openUplink(link.systemEnv, { headersTimeout: 60_000, bodyTimeout: 120_000 });

  const refusal = (what: string, status: number): Error =>
    new (isOnOwnServer(remote) && BUSY_STATUSES.includes(status) ? TransientError : Error)(`${what} HTTP ${status}.`);
  const fetchBatch = async (batch: Pointer[]): Promise<void> => {
    const response = await fetch(`${remote.url.replace(/\/$/, '')}/objects/batch`, {
      method: 'POST',
      headers: { accept: MEDIA_TYPE, 'content-type': MEDIA_TYPE, ...(authorization && { authorization }) },
      body: JSON.stringify({ operation: 'download', objects: batch.map(({ oid, size }) => ({ oid, size })) }),
      dispatcher,
      signal,
    });
    if (!response.ok) throw refusal('The LFS server answered with', response.status);
    const answer = BatchAnswer.safeParse(await response.json().catch(() => null));
    if (!answer.success) throw new Error("The LFS server's answer is not that of the batch API.");
    const offers = new Map(answer.data.objects.map((object) => [object.oid, object]));
    await tryEach(batch, (pointer) => fetchObject(pointer, offers.get(pointer.oid)));
  };
  const fetchObject = async (pointer: Pointer, offer: BatchObject | undefined): Promise<void> => {
    const action = offer?.actions?.download;
    if (!action) throw new Error(`The LFS server says: ${offer?.error?.message.slice(0, 200) ?? 'no download'}`);
    if (!['https:', new URL(remote.url).protocol].includes(new URL(action.href).protocol)) {
      throw new Error('The LFS server offers a download that is not over HTTPS.');
    }
    const response = await fetch(action.href, { headers: action.header ?? {}, dispatcher, signal });
    if (!response.ok || !response.body) throw refusal('An LFS download was answered with', response.status);
    await store(mirror, pointer, response.body);
  };

  const batches = Array.from({ length: Math.ceil(pointers.length / BATCH_SIZE) }, (_, index) =>
    pointers.slice(index * BATCH_SIZE, (index + 1) * BATCH_SIZE),
  );
  await tryEach(batches, fetchBatch, 1).finally(() => dispatcher.destroy());
}

/** One failure does not keep the other items from their turn. At the end, one that may pass is thrown first. */
async function tryEach<T>(items: T[], work: (item: T) => Promise<void>, width = PARALLEL_DOWNLOADS): Promise<void> {
  const waiting = items.values();
  const errors: unknown[] = [];
  const drain = async (): Promise<void> => {
    for (const item of waiting) await work(item).catch((error: unknown) => errors.push(error));
  };
  await Promise.all(Array.from({ length: width }, drain));
  if (errors.length > 0) throw errors.find(isTransient) ?? errors[0];
}

/** An object appears in the store only once it is whole and matches its pointer. */
async function store(mirror: Mirror, { path, oid, size }: Pointer, content: AsyncIterable<Uint8Array>): Promise<void> {
  async function* checked(): AsyncGenerator<Uint8Array> {
    const hash = createHash('sha256');
    let room = size;
    for await (const chunk of content) {
      room -= chunk.length;
      if (room < 0) break;
      hash.update(chunk);
      yield chunk;
    }
    if (room !== 0 || hash.digest('hex') !== oid) throw new Error(`The object of ${path} does not match its pointer.`);
  }
  await withScratchPath(mirror.path, 'lfs', async (draft) => {
    await pipeline(checked(), createWriteStream(draft));
    await rename(draft, join(lfsStore(mirror), oid));
  });
}

import { posix } from 'node:path';
import { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';
import { withFolders } from '../domain/path-matcher.ts';
import { MACHINE_CONFIG_PATH } from '../git/check-out.ts';
import { runScript } from '../git/host-script.ts';
import type { TreeFile } from '../git/listings.ts';
import { splitRecords } from '../git/path-bytes.ts';
import type { Workspace } from '../git/workspace.ts';
import { archiveFolder, runWithArchive, stillArchived } from './archive.ts';
import { type CheckContext, cacheKey, digest } from './check-context.ts';
import { isManifest } from './project-files.ts';

/** For one lock-file state, of those made on a base and of the others. */
const KEPT_SNAPSHOTS = 3;
const MAX_LISTED_READS = 2000;

// Access times tell which files setup read. The probe shows that this file system keeps them, and that its clock
// has moved past the marker. No untrusted code has run in the workspace yet.
// Linux notes only the first read after a change, so what was read since the checkout, as git does to index
// submodules, is touched.
const BEGIN = `
mkdir -p "$archive"
find "$GIT_WORK_TREE" -name .git -prune -o ! -type d -anewer "$GIT_WORK_TREE/${MACHINE_CONFIG_PATH}" -exec touch -a -c -h {} +
echo probe >"$GIT_DIR/probe"
: >"$GIT_DIR/began"
sleep 0.03
cat "$GIT_DIR/probe" >/dev/null
find "$GIT_DIR/probe" -anewer "$GIT_DIR/began"`;

// Prints the unread files, then an empty record, then the untracked output. A file whose access time was set back
// has a new change time. Caches that only an installation reads are a part of their own, which most workspaces skip.
const SAVE = `
cd "$GIT_WORK_TREE"
find . -path ./.git -prune -o ! -type d ! -anewer "$GIT_DIR/began" ! -cnewer "$GIT_DIR/began" -print0 || true
git read-tree --reset -u "$commit"
printf '\\0'
git ls-files -z --others --directory | tee "$GIT_DIR/output"
test "$keep" = yes || exit 0
cd "$home/.."
xargs -0 sh -c 'for path; do printf "work/%s\\0" "$path"; done' sh <"$GIT_DIR/output" | pack work
set -- .npm .bun/install/cache .local/share/pnpm/store .cache/pnpm .cache/yarn .cache/pip .cache/uv .cache/pypoetry .cache/composer
for cache; do test ! -d "home/$cache" || printf 'home/%s\\0' "$cache"; done | pack downloads
for cache; do rm -rf "home/$cache"; done
find home -mindepth 1 -maxdepth 1 -print0 | pack home`;

// The host writes its registries' settings only where they are missing, so old ones must not be handed on.
const RESTORE_DOWNLOADS = `
unpack_all home downloads
find "$home" -maxdepth 3 -type f ! -name swell.gradle \\( -name 'config.*' -o -name settings.xml -o -name uv.toml \\
  -o -name '.yarnrc*' -o -name .tool-versions -o -name '*.gradle' -o -name '*.gradle.kts' \\) -delete`;

/** The tracked files that a run of setup read besides the manifests; `all` where that is unknown or too many. */
const Reads = z.union([z.literal('all'), z.array(z.string())]);
type Reads = z.infer<typeof Reads>;

/** One successful run of setup, archived on the host. */
const Snapshot = z.object({
  origin: z.string().regex(/^[0-9a-f]+$/),
  onBase: z.boolean(),
  reads: Reads,
  fingerprint: z.string(),
  output: z.array(z.string()),
  /** What it did to them is not in the archive, so it cannot stand in for another run. */
  usedServices: z.boolean().optional(),
});
export type Snapshot = z.infer<typeof Snapshot>;

export function lockState(files: TreeFile[]): string {
  return digest(files.filter((file) => isManifest(file.path)).map(({ path, sha }) => [path, sha]));
}

export function listReads(files: TreeFile[], unread: Set<string> | null): Reads {
  if (!unread) return 'all';
  const reads = files.map((file) => file.path).filter((path) => !unread.has(path) && !isManifest(path));
  return reads.length > MAX_LISTED_READS ? 'all' : reads;
}

/**
 * Equal for two trees if setup would see the same in both. A build finds its sources by listing folders, so the
 * names beside and below a file that was read count too; not at the root, where that would be every name.
 */
export function fingerprint(files: TreeFile[], reads: Reads): string {
  if (reads === 'all') return digest(files);
  const read = new Set(reads);
  const folders = new Set(reads.map((path) => posix.dirname(path)));
  return digest(
    files.flatMap((file) => {
      if (read.has(file.path)) return [file.path, file.mode, file.sha];
      // tar, for one, copies an empty file without reading it.
      return withFolders(file.path).some((folder) => folders.has(folder)) ? [file.path, file.size === 0] : [];
    }),
  );
}

/** Whether unpacking the output would write over, into or through something that the commit tracks. */
export function collides(output: string[], files: TreeFile[]): boolean {
  const made = new Set(output);
  const above = new Set(output.flatMap(withFolders));
  return files.some(({ path }) => above.has(path) || withFolders(path).some((part) => made.has(part)));
}

/** Those under a key whose archives are still there; the ones made on a base first, then the newest. */
export async function loadSnapshots({ cache, host }: CheckContext, key: string): Promise<Snapshot[]> {
  return stillArchived(
    host,
    'setup',
    z.array(Snapshot).safeParse(JSON.parse((await cache.get(key)) ?? '[]')).data ?? [],
  );
}

export async function recordSnapshot(context: CheckContext, key: string, snapshot: Snapshot): Promise<void> {
  const all = [snapshot, ...(await loadSnapshots(context, key))];
  const kept = [true, false].flatMap((onBase) => all.filter((one) => one.onBase === onBase).slice(0, KEPT_SNAPSHOTS));
  await context.cache.set(key, JSON.stringify(kept));
  if (snapshot.onBase) await context.cache.set(downloadsKey(context), JSON.stringify([snapshot]));
  await Promise.all(all.filter((one) => !kept.includes(one)).map(({ origin }) => removeSnapshot(context, origin)));
}

export function removeSnapshot({ host }: CheckContext, origin: string): Promise<void> {
  return host.remove(archiveFolder(host, { kind: 'setup', origin }));
}

function downloadsKey(context: CheckContext): string {
  return cacheKey(context, 'downloads', null);
}

/** Call just before setup. False where the host cannot tell which files get read. */
export async function beginWatching(workspace: Workspace, signal: AbortSignal): Promise<boolean> {
  const archive = archiveFolder(workspace.host, { kind: 'setup', origin: workspace.id });
  const script = workspace.script('prepare for setup', BEGIN, { archive });
  return (await runScript(workspace.host, { ...script, confinement: null }, signal)).length > 0;
}

/** Call just after setup. Undoes its edits to tracked files and, with `keep`, archives the rest of what it did. */
export async function finishSetup(
  workspace: Workspace,
  keep: boolean,
  signal: AbortSignal,
): Promise<{ unread: Set<string>; output: string[]; archived: boolean }> {
  const script = { source: SAVE, variables: { keep: keep ? 'yes' : 'no' } };
  const { exitCode, stdout, stderr } = await runWithArchive(
    workspace,
    { kind: 'setup', origin: workspace.id },
    script,
    signal,
  );
  const records = splitRecords(stdout);
  const divide = records.indexOf('');
  if (divide < 0) throw new InputError(`Setup damaged the checkout: ${stderr.trim().slice(-600)} Mend the command.`);
  return {
    unread: new Set(records.slice(0, divide).map((path) => path.slice('./'.length))),
    output: records.slice(divide + 1).map((path) => path.replace(/\/$/, '')),
    archived: keep && exitCode === 0,
  };
}

/** Unpacks a copy of all that setup made. False if the archive is gone or damaged. */
export async function restoreSnapshot(
  workspace: Workspace,
  { origin }: Snapshot,
  signal: AbortSignal,
): Promise<boolean> {
  const script = { source: 'unpack_all work home' };
  return (await runWithArchive(workspace, { kind: 'setup', origin }, script, signal)).exitCode === 0;
}

/**
 * Gives a workspace the home in which setup ended on a trusted base, where every package manager keeps what it
 * downloads: that of the base with this key, or else of the latest one.
 */
export async function restoreDownloads(context: CheckContext, workspace: Workspace, baseKey?: string): Promise<void> {
  const keys = [baseKey ?? [], downloadsKey(context)].flat();
  const snapshots = await Promise.all(keys.map((key) => loadSnapshots(context, key)));
  const origin = snapshots.flat().find((snapshot) => snapshot.onBase)?.origin;
  if (origin) await runWithArchive(workspace, { kind: 'setup', origin }, { source: RESTORE_DOWNLOADS }, context.signal);
}

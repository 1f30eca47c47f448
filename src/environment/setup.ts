import { z } from 'zod';
import type { Failure } from '../../schemas/evidence.ts';
import { withFolders } from '../domain/path-matcher.ts';
import type { TreeFile } from '../git/listings.ts';
import { openWorkspace, type Workspace } from '../git/workspace.ts';
import { type CheckContext, cacheKey } from './check-context.ts';
import { excerpt, runInWorkspace } from './run-in-workspace.ts';
import { archiveFolder, beginWatching, finishSetup, restoreArchive } from './setup-archive.ts';
import { fingerprint, lockState, Reads, readsOf } from './setup-inputs.ts';

export type { CheckContext };

/** For one lock-file state, of those made on a base and of the others. */
const KEPT_SNAPSHOTS = 3;

/** One successful run of setup, archived on the host. */
const Snapshot = z.object({
  origin: z.string().regex(/^[0-9a-f]+$/),
  onBase: z.boolean(),
  reads: Reads,
  fingerprint: z.string(),
  output: z.array(z.string()),
});
type Snapshot = z.infer<typeof Snapshot>;

export interface ReadyWorkspace {
  workspace: Workspace;
  setupFailure: Failure | null;
  /** Hosts that setup was refused, if it had to run. */
  refusedHosts: string[];
  /** For people: each tool whose wanted version could not be had, and what ran in its place. */
  notes: string[];
}

/** Call on the base's workspace after its checks. Keeps nothing yet: the archive of builds follows. */
export async function saveBuildCache(_context: CheckContext, _ready: ReadyWorkspace): Promise<void> {}

interface Target {
  commit: string;
  command: string;
  files: TreeFile[];
  /** The memo key of its lock-file state. */
  key: string;
  onBase: boolean;
}

/**
 * A workspace of `commit` with setup done. Setup has the whole network on the unchanged `base`, unless that is
 * stacked. A run is reused wherever the manifests, and whatever else it read, are the same.
 */
export async function readyWorkspace(
  context: CheckContext,
  { commit, base }: { commit: string; base: string },
): Promise<ReadyWorkspace> {
  const { mirror, policy, signal } = context;
  const command = policy.commands.setup;
  if (!command)
    return { workspace: await openWorkspace({ ...context, commit }), setupFailure: null, refusedHosts: [], notes: [] };

  const describe = async (commit: string): Promise<Target> => {
    const [files, tree, baseTree] = await Promise.all([
      mirror.listFiles(commit),
      mirror.treeOf(commit),
      mirror.treeOf(base),
    ]);
    return {
      commit,
      command,
      files,
      key: cacheKey(context, 'setup', lockState(files)),
      onBase: tree === baseTree && !context.stacked,
    };
  };
  const target = await describe(commit);
  const reused = await reuse(context, target);
  if (reused) return reused;

  const baseTarget = await describe(base);
  const run = async (): Promise<ReadyWorkspace> => {
    // The base goes first: its run may fetch what the narrower network refuses, and serves every later commit.
    if (!target.onBase && target.key === baseTarget.key && (await snapshots(context, target.key)).length === 0) {
      await (await runSetup(context, baseTarget, baseTarget)).workspace.dispose();
    }
    return (await reuse(context, target)) ?? runSetup(context, target, baseTarget);
  };
  return mirror.inTurn(target.key, run, signal);
}

/** Those whose archives are still there; the ones made on a base first, then the newest. */
async function snapshots({ cache, host }: CheckContext, key: string): Promise<Snapshot[]> {
  const noted = z.array(Snapshot).safeParse(JSON.parse((await cache.get(key)) ?? '[]')).data ?? [];
  const present = await Promise.all(noted.map(({ origin }) => host.exists(archiveFolder(host, origin))));
  return noted.filter((_, index) => present[index]);
}

async function reuse(context: CheckContext, { commit, files, key }: Target): Promise<ReadyWorkspace | null> {
  const snapshot = (await snapshots(context, key)).find(
    (candidate) => candidate.fingerprint === fingerprint(files, candidate.reads) && !collides(candidate.output, files),
  );
  if (!snapshot) return null;
  const workspace = await openWorkspace({ ...context, commit });
  if (await orDispose(workspace, () => restoreArchive(workspace, snapshot.origin, 'result', context.signal))) {
    workspace.markSetupOutput(snapshot.output);
    return { workspace, setupFailure: null, refusedHosts: [], notes: [] };
  }
  await Promise.all([workspace.dispose(), context.host.remove(archiveFolder(context.host, snapshot.origin))]);
  return null;
}

/** Whether unpacking the output would write over, into or through something that the commit tracks. */
function collides(output: string[], files: TreeFile[]): boolean {
  const made = new Set(output);
  const above = new Set(output.flatMap(withFolders));
  return files.some(({ path }) => above.has(path) || withFolders(path).some((part) => made.has(part)));
}

async function runSetup(context: CheckContext, target: Target, base: Target): Promise<ReadyWorkspace> {
  const { host, policy, signal } = context;
  const { commit, command, files, onBase } = target;
  const workspace = await openWorkspace({ ...context, commit });
  let kept = false;
  try {
    const earlier = (await snapshots(context, base.key)).find((snapshot) => snapshot.onBase);
    if (earlier) await restoreArchive(workspace, earlier.origin, 'downloads', signal);
    const watched = await beginWatching(workspace, signal);
    const run = await runInWorkspace(context, workspace, command, { network: onBase ? 'open' : policy.config.network });
    const { unread, output, archived } = await finishSetup(workspace, run.passed, signal);
    workspace.markSetupOutput(output);
    if (archived) {
      const reads = readsOf(files, watched ? unread : null);
      const snapshot = { origin: workspace.id, onBase, reads, fingerprint: fingerprint(files, reads), output };
      await note(context, target.key, snapshot);
      kept = true;
    }
    const failure = { item: 'setup', expected: `${command} succeeds`, actual: run.ending, log: excerpt(run.output) };
    return { workspace, setupFailure: run.passed ? null : failure, refusedHosts: run.refusedHosts, notes: [] };
  } catch (error) {
    await workspace.dispose().catch(() => {});
    throw error;
  } finally {
    if (!kept) await host.remove(archiveFolder(host, workspace.id)).catch(() => {});
  }
}

async function note(context: CheckContext, key: string, snapshot: Snapshot): Promise<void> {
  const all = [snapshot, ...(await snapshots(context, key))];
  const kept = [true, false].flatMap((onBase) => all.filter((one) => one.onBase === onBase).slice(0, KEPT_SNAPSHOTS));
  await context.cache.set(key, JSON.stringify(kept));
  const dropped = all.filter((one) => !kept.includes(one));
  await Promise.all(dropped.map(({ origin }) => context.host.remove(archiveFolder(context.host, origin))));
}

async function orDispose<T>(workspace: Workspace, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    await workspace.dispose().catch(() => {});
    throw error;
  }
}

import { posix } from 'node:path';
import type { Failure } from '../../schemas/evidence.ts';
import type { TreeFile } from '../git/listings.ts';
import { openWorkspace, type Workspace } from '../git/workspace.ts';
import { findBuild, type Provenance, restoreBuild } from './build-cache.ts';
import { type CheckContext, cacheKey } from './check-context.ts';
import { excerpt, plainText, runInWorkspace } from './run-in-workspace.ts';
import {
  beginWatching,
  collides,
  fingerprint,
  finishSetup,
  listReads,
  loadSnapshots,
  lockState,
  recordSnapshot,
  removeSnapshot,
  restoreDownloads,
  restoreSnapshot,
  type Snapshot,
} from './setup-snapshot.ts';
import { serve, setupUsedServices } from './start-services.ts';
import { equip } from './tools/equip.ts';
import { provideTools, type Tools } from './tools/provide.ts';

export interface ReadyWorkspace {
  workspace: Workspace;
  setupFailure: Failure | null;
  /** Hosts that setup was refused, if it had to run. */
  refusedHosts: string[];
  /** For people: each tool whose wanted version could not be had, and what ran in its place. */
  notes: string[];
  provenance: Provenance;
}

interface Commits {
  commit: string;
  base: string;
}

interface Target {
  commit: string;
  files: TreeFile[];
  tools: Tools;
  /** The cache key of its lock-file state and tools. */
  key: string;
  onBase: boolean;
}

/**
 * A workspace of `commit` with its tools, with setup done, and with what the baseline built. Setup has the whole
 * network on the unchanged `base`, unless that is stacked. A run is reused wherever the manifests, and whatever else
 * it read, are the same.
 */
export async function readyWorkspace(context: CheckContext, commits: Commits): Promise<ReadyWorkspace> {
  // Chosen first, so that every file of the checkout is younger than the build.
  const build = await findBuild(context, commits.base);
  const ready = await setUp(context, commits);
  const { workspace, provenance } = ready;
  const built = await orDispose(workspace, () => restoreBuild(context, workspace, provenance, build));
  if (!built) {
    await workspace.dispose();
    return readyWorkspace(context, commits);
  }
  workspace.markSetupOutput([...new Set([...workspace.setupOutput, ...built])]);
  activateVirtualenvs(workspace);
  return ready;
}

function activateVirtualenvs(workspace: Workspace): void {
  const virtualenvs = workspace.setupOutput.filter((path) => posix.basename(path) === '.venv');
  workspace.pathPrefix.unshift(...virtualenvs.map((path) => `${workspace.path}/${path}/bin`));
}

/**
 * As `readyWorkspace`, for whoever can read before they run anything. Where setup has run before with the same
 * dependencies, its output and the build are left to `fill`, which gives false if they could not be had. It is null
 * where nothing is left to do.
 */
export async function earlyWorkspace(
  context: CheckContext,
  commits: Commits,
): Promise<{ workspace: Workspace; fill: (() => Promise<boolean>) | null }> {
  const { setup } = context.policy.commands;
  const [build, target] = await Promise.all([findBuild(context, commits.base), describe(context, commits)]);
  const [earlier] = setup ? await loadSnapshots(context, target.key) : [];
  // Services start with the agent, and may be among what setup installs.
  const hasServices = Object.keys(context.policy.config.services).length > 0;
  if (hasServices || (setup ? !earlier : !build)) {
    return { workspace: (await readyWorkspace(context, commits)).workspace, fill: null };
  }
  const workspace = await equippedWorkspace(context, commits.commit, target.tools);
  // The variables are fixed when a process starts, so an earlier run has to say where the virtualenvs will be.
  workspace.markSetupOutput(earlier?.output ?? []);
  activateVirtualenvs(workspace);
  const fill = async (): Promise<boolean> => {
    if (setup && !(await findSnapshot(context, target))) await (await setUp(context, commits)).workspace.dispose();
    const snapshot = setup ? await findSnapshot(context, target) : undefined;
    if (setup && !(snapshot && (await restoreSnapshot(workspace, snapshot, context.signal)))) return false;
    const { provenance } = succeeded(workspace, target, snapshot?.origin ?? null);
    return (await restoreBuild(context, workspace, provenance, build)) !== null;
  };
  return { workspace, fill };
}

/** A checkout with tools and variables, in which nothing has run. */
export async function equippedWorkspace(context: CheckContext, commit: string, tools: Tools): Promise<Workspace> {
  const workspace = await openWorkspace({ ...context, commit });
  await orDispose(workspace, () => equip(context, workspace, tools));
  return workspace;
}

async function describe(context: CheckContext, { commit, base }: Commits): Promise<Target> {
  const { mirror } = context;
  const [files, tree, baseTree, tools] = await Promise.all([
    mirror.listFiles(commit),
    mirror.readTreeId(commit),
    mirror.readTreeId(base),
    provideTools(context, { commit, base }),
  ]);
  const key = cacheKey(context, 'setup', [lockState(files), tools.chosen, tools.image?.folder]);
  return { commit, files, tools, key, onBase: tree === baseTree && !context.stacked };
}

function succeeded(workspace: Workspace, { commit, onBase, tools }: Target, snapshot: string | null): ReadyWorkspace {
  return {
    workspace,
    setupFailure: null,
    refusedHosts: [],
    notes: tools.notes,
    provenance: { commit, onBase, snapshot },
  };
}

async function setUp(context: CheckContext, { commit, base }: Commits): Promise<ReadyWorkspace> {
  const { mirror, policy, signal } = context;
  const command = policy.commands.setup;
  const target = await describe(context, { commit, base });
  if (!command) return succeeded(await equippedWorkspace(context, commit, target.tools), target, null);
  const reused = await reuse(context, target);
  if (reused) return reused;

  const baseTarget = commit === base ? target : await describe(context, { commit: base, base });
  if (!target.onBase && baseTarget.onBase) {
    // The base goes first: its run may fetch what the narrower network refuses, and serves every later commit.
    const first = async (): Promise<void> => {
      if ((await loadSnapshots(context, baseTarget.key)).some((snapshot) => snapshot.onBase)) return;
      await (await runSetup(context, command, baseTarget, baseTarget.key)).workspace.dispose();
    };
    await mirror.inTurn(baseTarget.key, first, signal);
  }
  const run = async (): Promise<ReadyWorkspace> =>
    (await reuse(context, target)) ?? runSetup(context, command, target, baseTarget.key);
  return mirror.inTurn(target.key, run, signal);
}

async function findSnapshot(context: CheckContext, { files, key, onBase }: Target): Promise<Snapshot | undefined> {
  return (await loadSnapshots(context, key)).find(
    (one) =>
      !one.usedServices &&
      (one.onBase || !onBase) &&
      one.fingerprint === fingerprint(files, one.reads) &&
      !collides(one.output, files),
  );
}

async function reuse(context: CheckContext, target: Target): Promise<ReadyWorkspace | null> {
  const { commit, tools } = target;
  const snapshot = await findSnapshot(context, target);
  if (!snapshot) return null;
  const workspace = await equippedWorkspace(context, commit, tools);
  if (await orDispose(workspace, () => restoreSnapshot(workspace, snapshot, context.signal))) {
    workspace.markSetupOutput(snapshot.output);
    return succeeded(workspace, target, snapshot.origin);
  }
  await Promise.all([workspace.dispose(), removeSnapshot(context, snapshot.origin)]);
  return null;
}

async function runSetup(
  context: CheckContext,
  command: string,
  target: Target,
  baseKey: string,
): Promise<ReadyWorkspace> {
  const { policy, signal } = context;
  const { commit, files, onBase, tools } = target;
  const workspace = await equippedWorkspace(context, commit, tools);
  let kept = false;
  try {
    await restoreDownloads(context, workspace, baseKey);
    const served = await serve(context, policy.config, workspace, { beforeSetup: true });
    const watched = await beginWatching(workspace, signal);
    context.onCommand?.(command);
    const run = await runInWorkspace(context, workspace, command, {
      network: onBase ? 'open' : policy.config.network,
      credentials: true,
      services: served.links,
    });
    const usedServices = await setupUsedServices(context, workspace);
    // Such a run is kept only for its downloads, and one is enough for that.
    const isNeedless = usedServices && (await loadSnapshots(context, target.key)).some((one) => one.onBase || !onBase);
    const { unread, output, archived } = await finishSetup(workspace, run.passed && !isNeedless, signal);
    workspace.markSetupOutput(output);
    if (archived) {
      const reads = listReads(files, watched ? unread : null);
      const snapshot = { origin: workspace.id, onBase, reads, fingerprint: fingerprint(files, reads), output };
      await recordSnapshot(context, target.key, { ...snapshot, usedServices });
      kept = true;
    }
    const lacked =
      served.failure && `\nswell: before setup, ${served.failure.ending}\n${excerpt(served.failure.log, 1000)}`;
    const log = excerpt(run.output + context.secrets.redact(plainText(lacked ?? '')));
    const failure = { item: 'setup', expected: `${command} succeeds`, actual: run.ending, log };
    const setupFailure = run.passed ? null : failure;
    return { ...succeeded(workspace, target, workspace.id), setupFailure, refusedHosts: run.refusedHosts };
  } catch (error) {
    await workspace.dispose();
    throw error;
  } finally {
    if (!kept) await removeSnapshot(context, workspace.id).catch(() => {});
  }
}

async function orDispose<T>(workspace: Workspace, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    await workspace.dispose();
    throw error;
  }
}

import { InputError } from '../../../schemas/errors.ts';
import type { StepResult } from '../../../schemas/event.ts';
import type { Change } from '../../../schemas/execution.ts';
import type { Mirror } from '../../git/mirror.ts';
import { ownCommits } from '../../store/own-commits.ts';
import { mayRewrite } from './branch-rules.ts';
import { changeBetween, commitTree, rebuild } from './commits.ts';
import { loadFoundation } from './foundation.ts';
import { mergeChange } from './merge-change.ts';
import { resolveConflicts } from './resolve-conflicts.ts';
import { approvedOf, type HostContext, WorkFailedError } from './step-context.ts';

type LoggedCommit = Awaited<ReturnType<Mirror['commitsBetween']>>[number];

/** What `to` changed since `from`, to be made again elsewhere. */
interface Replay extends Pick<Change, 'message' | 'at' | 'merges' | 'restated'> {
  from: string;
  to: string;
}

/** Only Swell's own commits are ever replaced, and only where no rule forbids a force push. */
async function mayReplace(context: HostContext, commits: LoggedCommit[]): Promise<boolean> {
  const { store, issue } = context;
  const own = await ownCommits(store.db, issue.id);
  return !issue.adopted && commits.every(({ sha }) => own.has(sha)) && mayRewrite(context, approvedOf(issue).branch);
}

/**
 * The pushed commit to build on. Swell's own commits beyond the last known head are left from an
 * earlier attempt or an interrupted push: the stored patches replace them.
 */
async function findSource(context: HostContext, remote: string | null, tip: string): Promise<string | null> {
  const { base, remoteHead } = approvedOf(context.issue).branchState;
  if (remoteHead) await context.mirror.ensureCommit(remoteHead);
  if (remote === null || remote === remoteHead) return remoteHead;
  const added = await context.mirror.commitsBetween([tip, base, ...(remoteHead ? [remoteHead] : [])], remote);
  const rewound = added.length === 0 && remoteHead !== null;
  return !rewound && (await mayReplace(context, added)) ? remoteHead : remote;
}

/** Where the branch's own commits begin. After a parent's squash merge, git's merge base is too early. */
async function findOwnBase({ mirror, issue }: HostContext, source: string, tip: string): Promise<string> {
  const { execution, branchState, branch } = approvedOf(issue);
  const recorded = execution.publication?.base ?? branchState.base;
  await mirror.ensureCommit(recorded);
  const common = await mirror.mergeBase(tip, source);
  const holds = execution.publication !== null && (await mirror.isAncestor(recorded, source));
  if (holds && (!common || (await mirror.isAncestor(common, recorded)))) return recorded;
  if (common) return common;
  throw new InputError(
    `The branch ${branch} shares no history with ${branchState.target}. Rename or delete it, then retry.`,
  );
}

async function replay(context: HostContext, start: string, replays: Replay[]): Promise<Change[]> {
  const { mirror } = context;
  const changes: Change[] = [];
  let head = start;
  for (const { from, to, ...fields } of replays) {
    const tree = await resolveConflicts(
      context,
      await mergeChange(context, { from, onto: head, to }),
      head,
      fields.message,
    );
    if (!fields.merges && tree === (await mirror.readTreeId(head))) continue;
    changes.push(await changeBetween(context, head, tree, fields));
    head = await commitTree(context, tree, head, fields);
  }
  return changes;
}

/** Rebases a branch whose commits may be replaced, and merges into any other. */
async function moveOnto(
  context: HostContext,
  { source, base, tip, target }: Record<'source' | 'base' | 'tip' | 'target', string>,
): Promise<{ start: string; replays: Replay[] }> {
  const commits = await context.mirror.commitsBetween([base], source);
  if (commits.every(({ parents }) => parents.length === 1) && (await mayReplace(context, commits))) {
    const replays = commits.map(({ sha, parents, message, at }) => {
      return { from: parents[0] ?? base, to: sha, message, at, merges: null, restated: true };
    });
    return { start: tip, replays };
  }
  const message = `chore: merge ${target}\n`;
  return { start: source, replays: [{ from: base, to: tip, message, at: Date.now(), merges: tip, restated: true }] };
}

/** Takes in what others pushed to the branch and, where that is due, moves it onto its foundation. */
export async function update(context: HostContext): Promise<StepResult> {
  const { execution, branchState, branch } = approvedOf(context.issue);
  const moves = execution.update?.reason !== 'diverged' || branchState.changes.some(({ restated }) => restated);
  const { target, tip, foundation } = await loadFoundation(context, moves);
  const remoteHead = await context.mirror.fetchBranch(branch);
  const stays = execution.update?.reason === 'diverged' || branchState.base === tip;
  if (remoteHead === branchState.remoteHead && target === branchState.target && stays) {
    return { kind: 'updated', commits: null, foundation };
  }

  const unpushed = (await rebuild(context, branchState)).commits
    .filter(({ change }) => !change.restated)
    .map(({ parent, sha, change }): Replay => ({ ...change, from: parent, to: sha }));
  const source = await findSource(context, remoteHead, tip);
  const base = source ? await findOwnBase(context, source, tip) : branchState.base;
  const moved = moves && base !== tip;
  const { start, replays } =
    source && moved
      ? await moveOnto(context, { source, base, tip, target })
      : { start: source ?? (moved ? tip : base), replays: [] };
  const changes = await replay(context, start, [...replays, ...unpushed]);
  if (start === tip && changes.length === 0 && branchState.start !== branchState.base) {
    throw new WorkFailedError(
      `Nothing is left of this change on top of ${target}. Close the pull request, or push to its branch.`,
    );
  }
  return { kind: 'updated', commits: { target, base: moved ? tip : base, start, changes, remoteHead }, foundation };
}

import { isDeepStrictEqual } from 'node:util';
import type { ExternalEvent } from '../../../schemas/event.ts';
import type { Execution } from '../../../schemas/execution.ts';
import type { Placement } from '../../../schemas/queue.ts';
import type { Repository } from '../../../schemas/repository.ts';
import { pathsOverlap } from '../../domain/paths.ts';
import type { QueueEntry } from '../../domain/queue/entry.ts';
import { comparePeers } from '../../domain/queue/peers.ts';
import { dispatch } from '../../store/dispatch.ts';
import { findIssue, findIssueByRef } from '../../store/issues.ts';
import type { Db } from '../../store/tables.ts';
import { openMirror, type Services } from '../services.ts';

interface QueueContext extends Services {
  repository: Repository;
  entries: QueueEntry[];
}

interface Footing {
  stackOn: string | null;
  parent: Execution['parent'];
}

function go({ stackOn, parent }: Footing): ExternalEvent {
  return { type: 'placed', placement: { kind: 'go', stackOn }, parent };
}

/** The nearest issue of the stack whose pull request is still open. */
async function standingParent(db: Db, id: string | null): Promise<Footing> {
  const issue = id === null ? null : await findIssue(db, id);
  if (!issue?.execution) return { stackOn: null, parent: null };
  const { branch, pull, execution } = issue;
  if (pull?.state !== 'open' || !branch || !execution.publication) return standingParent(db, execution.stackOn);
  return { stackOn: issue.id, parent: { branch, head: execution.publication.commit } };
}

/** A local issue builds on the branch of its dependencies, where the user has not merged or deleted that. */
async function placeLocally(context: QueueContext, entry: QueueEntry): Promise<ExternalEvent> {
  if (entry.after.length === 0) return go({ stackOn: null, parent: null });
  const mirror = await openMirror(context, context.repository);
  const tip = await mirror.fetchBranch('HEAD');
  const unmerged: NonNullable<Execution['parent']>[] = [];
  for (const ref of entry.after) {
    const branch = (await findIssueByRef(context.store.db, context.repository.id, ref))?.branch;
    const head = branch && (await mirror.fetchBranch(branch));
    if (head && tip && !(await mirror.isAncestor(head, tip))) unmerged.push({ branch, head });
  }
  for (const parent of unmerged) {
    const held = await Promise.all(unmerged.map(({ head }) => mirror.isAncestor(head, parent.head)));
    if (held.every(Boolean)) return go({ stackOn: null, parent });
  }
  if (unmerged.length === 0) return go({ stackOn: null, parent: null });
  const reason = `It needs ${unmerged.map(({ branch }) => branch).join(' and ')}. Merge them, then \`swell run --resume ${entry.id}\`.`;
  return { type: 'placed', placement: { kind: 'wait', reason }, parent: null };
}

/**
 * A stack that was begun before another predecessor merged lacks that work. Where the entry needs it,
 * this brings the stack up to date and says so.
 */
async function refreshStack(context: QueueContext, entry: QueueEntry, { stackOn, parent }: Footing): Promise<boolean> {
  const entryOf = (id: string | null): QueueEntry | undefined => context.entries.find((each) => each.id === id);
  let root = entryOf(stackOn);
  while (root && entryOf(root.stackOn)) root = entryOf(root.stackOn);
  if (!root?.target || !parent) return false;
  if (root.stackOn || root.stage === 'running') return true;
  const mirror = await openMirror(context, context.repository);
  const tip = await mirror.fetchBranch(root.target);
  await mirror.ensureCommit(parent.head);
  const base = tip && (await mirror.mergeBase(tip, parent.head));
  if (!tip || !base || base === tip) return false;
  const missed = await mirror.changedFiles(base, tip);
  const needed = missed.some(({ path }) => entry.files.some((file) => pathsOverlap(file.path, path)));
  if (!needed && entry.after.length === 0) return false;
  // The rest of the stack follows by itself once its root has moved.
  if (root.base !== tip) {
    await dispatch(
      context.store,
      root.id,
      { type: 'update', reason: 'asked' },
      { actor: 'swell', key: `refresh:${root.id}:${tip}` },
    );
  }
  return true;
}

/** What an issue needs to hear of its place in the queue, if anything. */
export async function placementEvent(
  context: QueueContext,
  entry: QueueEntry,
  placement: Placement,
): Promise<ExternalEvent | null> {
  const { db } = context.store;
  const issue = await findIssue(db, entry.id);
  if (entry.stage !== 'waiting') {
    const footing = await standingParent(db, entry.stackOn);
    if (footing.stackOn === entry.stackOn)
      return isDeepStrictEqual(footing.parent, issue?.execution?.parent) ? null : go(footing);
    // Its parent may have been merged into this branch, which is published anew before anything moves onto it.
    const { parent } = footing;
    const head = parent && (await (await openMirror(context, context.repository)).fetchBranch(parent.branch));
    return parent && head !== parent.head ? null : go(footing);
  }
  if (placement.kind !== 'go') return { type: 'placed', placement, parent: null };
  if (context.repository.kind === 'local') return placeLocally(context, entry);
  const peers = entry.comparison ? [] : comparePeers(entry, context.entries);
  if (peers.length > 0) return issue?.active.length ? null : { type: 'compare-needed', peers };
  const footing = await standingParent(db, placement.stackOn);
  if (!(await refreshStack(context, entry, footing))) return go(footing);
  const wait = { kind: 'wait', reason: 'Waits for the work that it builds on to catch up with the base.' } as const;
  return isDeepStrictEqual(entry.placement, wait) ? null : { type: 'placed', placement: wait, parent: null };
}

import type { BranchCommits, Change } from '../../../schemas/execution.ts';
import { styledMessage } from '../../render/commit-message.ts';
import { loadPatch, savePatch } from '../../store/patches.ts';
import { appOf } from '../services.ts';
import type { StepContext } from './step-context.ts';

const LOCAL_IDENTITY = { name: 'Swell', email: 'swell@localhost' };

export interface Identity {
  name: string;
  email: string;
}

export interface BuiltCommit {
  sha: string;
  tree: string;
  /** The commit that it follows. */
  parent: string;
  change: Change;
}

export async function loadIdentity(context: StepContext): Promise<Identity> {
  return context.repository.kind === 'local' ? LOCAL_IDENTITY : appOf(context).identity();
}

/** Stored messages are conventional. They take the repository's style only as they become commits. */
export async function messageOfCommit(context: StepContext, message: string): Promise<string> {
  const style = context.issue.policy?.config.commit;
  return style ? styledMessage(message, style, await loadIdentity(context)) : message;
}

export async function commitTree(
  context: StepContext,
  tree: string,
  parent: string,
  { message, at, merges }: Pick<Change, 'message' | 'at' | 'merges'>,
): Promise<string> {
  const parents = merges ? [parent, merges] : [parent];
  const identity = await loadIdentity(context);
  return context.mirror.commit({ tree, parents, message: await messageOfCommit(context, message), at, identity });
}

/** A commit that only carries a tree into a workspace. It is never pushed. */
export async function scratchCommit(context: StepContext, tree: string, parent: string): Promise<string> {
  if (tree === (await context.mirror.readTreeId(parent))) return parent;
  return commitTree(context, tree, parent, {
    message: 'Work in progress\n',
    at: context.issue.updatedAt,
    merges: null,
  });
}

/** Turns the stored patches into commits. Every runner gets the same ones. */
export async function rebuild(
  context: StepContext,
  { base, start, changes }: BranchCommits,
): Promise<{ head: string; commits: BuiltCommit[] }> {
  const { mirror, store } = context;
  for (const commit of new Set([base, start, ...changes.flatMap(({ merges }) => merges ?? [])])) {
    await mirror.ensureCommit(commit);
  }
  const commits: BuiltCommit[] = [];
  let head = start;
  for (const change of changes) {
    const apply = async (): Promise<string> => mirror.applyPatch(head, await loadPatch(store.db, change.patch));
    // A patch's key is a hash of it. Each step would otherwise load all the patches before it.
    const tree = await mirror.remember(['patched', head, change.patch], [head], apply);
    const sha = await commitTree(context, tree, head, change);
    commits.push({ sha, tree, parent: head, change });
    head = sha;
  }
  return { head, commits };
}

export async function storeDiff({ mirror, store }: StepContext, from: string, to: string): Promise<string> {
  return savePatch(store.db, await mirror.diff(from, to));
}

export async function changeBetween(
  context: StepContext,
  from: string,
  to: string,
  fields: Pick<Change, 'message'> & Partial<Pick<Change, 'at' | 'merges' | 'restated'>>,
): Promise<Change> {
  const { message, at = Date.now(), merges = null, restated = false } = fields;
  const [patch, files] = await Promise.all([storeDiff(context, from, to), context.mirror.changedFiles(from, to)]);
  return { patch, files, message, at, merges, restated };
}

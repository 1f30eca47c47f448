import { Mutex } from 'async-mutex';
import { z } from 'zod';
import { TaskAnswer } from '../../../schemas/answers.ts';
import { messageOf } from '../../../schemas/errors.ts';
import type { Failure } from '../../../schemas/evidence.ts';
import type { Conversation } from '../../../schemas/execution.ts';
import { LIMITS } from '../../../schemas/limits.ts';
import { repairPrompt } from '../../claude/prompts/repair-prompt.ts';
import { resolvePrompt } from '../../claude/prompts/resolve-prompt.ts';
import { readyWorkspace } from '../../environment/setup.ts';
import type { Workspace } from '../../git/workspace.ts';
import { readCache, writeCache } from '../../store/cache.ts';
import { gatePatch } from '../../verify/gate.ts';
import { type Answered, askAgent } from './ask-agent.ts';
import { scratchCommit } from './commits.ts';
import { loadPromptContext } from './load-prompt-context.ts';
import { type Merge, withLockFiles } from './merge-change.ts';
import { approvedOf, checkContextOf, type HostContext, WorkFailedError } from './step-context.ts';

const SAVE_MS = 15_000;
const KEPT_MS = 7 * 24 * 3600_000;
const MARKER = /^(?:<{7}|>{7}) /m;

async function findFailures(context: HostContext, merge: Merge, tree: string): Promise<Failure[]> {
  const { mirror, secrets, issue } = context;
  const failures: Failure[] = [];
  for (const path of merge.conflicts) {
    const text = (await mirror.readFile(tree, path, 10 * LIMITS.patchBytes))?.toString() ?? '';
    if (MARKER.test(text))
      failures.push({ item: path, expected: 'No conflict markers', actual: 'Markers are left', log: '' });
  }
  if (tree === merge.tree) return failures;
  const { config } = approvedOf(issue).policy;
  return [
    ...failures,
    ...(await gatePatch({ mirror, secrets, config, before: merge.tree, after: tree, task: null })).failures,
  ];
}

interface Edits {
  takeTree(): Promise<string>;
  /** Never throws: what the save before it stored still stands. */
  save(): Promise<void>;
  stop(): Promise<void>;
}

/** Stores the workspace's edits now and then, so that the next go at the same conflicts starts from them. */
function keepEdits(
  { mirror, secrets, store, log }: HostContext,
  workspace: Workspace,
  { key, commit, conflicted }: Record<'key' | 'commit' | 'conflicted', string>,
): Edits {
  const turn = new Mutex();
  const takeTree = async (): Promise<string> => mirror.applyPatch(commit, await workspace.takePatch());
  const keep = async (): Promise<void> => {
    const patch = await mirror.diff(conflicted, await takeTree());
    if (!secrets.foundIn(patch.toString())) await writeCache(store.db, key, patch.toString('base64'), KEPT_MS);
  };
  const save = (): Promise<void> =>
    turn
      .runExclusive(keep)
      .catch((error) => log.warn({ reason: messageOf(error) }, 'Resolved conflicts were not saved'));
  const timer = setInterval(() => turn.isLocked() || void save(), SAVE_MS);
  return {
    takeTree: () => turn.runExclusive(takeTree),
    save,
    stop(): Promise<void> {
      clearInterval(timer);
      return turn.waitForUnlock();
    },
  };
}

/** The merged tree, after the agent has resolved what git could not. The checks judge it afterwards. */
export async function resolveConflicts(
  context: HostContext,
  merge: Merge,
  onto: string,
  message: string,
): Promise<string> {
  if (merge.conflicts.length === 0) return merge.tree;
  const { policy, branchState } = approvedOf(context.issue);
  const { mirror, store } = context;
  const { config } = policy;
  const key = `resolving:${context.issue.id}:${merge.tree}`;
  const saved = await readCache(store.db, key, z.base64());
  const start = saved ? await mirror.applyPatch(merge.tree, Buffer.from(saved, 'base64')) : merge.tree;
  const commit = await scratchCommit(context, start, onto);
  const afresh = resolvePrompt(await loadPromptContext(context, policy), { conflicts: merge.conflicts, message });
  const { workspace } = await readyWorkspace(checkContextOf(context, policy), { commit, base: branchState.base });
  const unresolved = `The conflicts in ${merge.conflicts.join(', ')} were not resolved.`;
  const remedy = 'Resolve them on the branch, or `retry`.';
  const edits = keepEdits(context, workspace, { key, commit, conflicted: merge.tree });
  try {
    let conversation: Conversation | null = null;
    let prompt = afresh;
    for (let round = 0; ; round++) {
      const question = { config, role: 'resolve', access: 'edit', schema: TaskAnswer, workspace, afresh } as const;
      const asked: Answered<TaskAnswer> = await askAgent(context, { ...question, prompt, conversation });
      if (asked.answer.status === 'blocked')
        throw new WorkFailedError(`${unresolved} ${asked.answer.findings} ${remedy}`);
      const tree = await edits.takeTree();
      const failures = await findFailures(context, merge, tree);
      if (failures.length === 0) return (await withLockFiles(context, tree, onto, merge.lockFiles)) ?? tree;
      if (round >= config.repair_rounds) throw new WorkFailedError(`${unresolved} ${remedy}`);
      [conversation, prompt] = [asked.conversation, repairPrompt(failures)];
    }
  } catch (error) {
    await edits.save();
    throw error;
  } finally {
    await edits.stop();
    await workspace.dispose();
  }
}

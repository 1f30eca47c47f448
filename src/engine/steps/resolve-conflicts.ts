import { TaskAnswer } from '../../../schemas/answers.ts';
import type { Failure } from '../../../schemas/evidence.ts';
import type { Conversation } from '../../../schemas/execution.ts';
import { LIMITS } from '../../../schemas/limits.ts';
import { repairPrompt } from '../../claude/prompts/repair.ts';
import { resolvePrompt } from '../../claude/prompts/resolve.ts';
import { readyWorkspace } from '../../environment/setup.ts';
import { gatePatch } from '../../verify/gate.ts';
import { type Answered, askAgent } from './ask-agent.ts';
import { scratchCommit } from './commits.ts';
import { loadPromptContext } from './load-prompt-context.ts';
import { type Merge, withLockFiles } from './merge-change.ts';
import { approvedOf, checkContextOf, type HostContext, WorkFailedError } from './step-context.ts';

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

/** The merged tree, after the agent has resolved what git could not. The checks judge it afterwards. */
export async function resolveConflicts(
  context: HostContext,
  merge: Merge,
  onto: string,
  message: string,
): Promise<string> {
  if (merge.conflicts.length === 0) return merge.tree;
  const { policy, branchState } = approvedOf(context.issue);
  const { config } = policy;
  const commit = await scratchCommit(context, merge.tree, onto);
  const afresh = resolvePrompt(await loadPromptContext(context, policy), { conflicts: merge.conflicts, message });
  const { workspace } = await readyWorkspace(checkContextOf(context, policy), { commit, base: branchState.base });
  const unresolved = `The conflicts in ${merge.conflicts.join(', ')} were not resolved.`;
  const remedy = 'Resolve them on the branch, or `retry`.';
  try {
    let conversation: Conversation | null = null;
    let prompt = afresh;
    for (let round = 0; ; round++) {
      const question = { config, role: 'resolve', access: 'edit', schema: TaskAnswer, workspace, afresh } as const;
      const asked: Answered<TaskAnswer> = await askAgent(context, { ...question, prompt, conversation });
      if (asked.answer.status === 'blocked')
        throw new WorkFailedError(`${unresolved} ${asked.answer.findings} ${remedy}`);
      const patch = await workspace.takePatch();
      const tree = patch.length > 0 ? await context.mirror.applyPatch(commit, patch) : merge.tree;
      const failures = await findFailures(context, merge, tree);
      if (failures.length === 0) return (await withLockFiles(context, tree, onto, merge.lockFiles)) ?? tree;
      if (round >= config.repair_rounds) throw new WorkFailedError(`${unresolved} ${remedy}`);
      [conversation, prompt] = [asked.conversation, repairPrompt(failures)];
    }
  } finally {
    await workspace.dispose();
  }
}

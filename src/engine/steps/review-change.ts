import { z } from 'zod';
import { ReviewAnswer } from '../../../schemas/answers.ts';
import type { Evidence } from '../../../schemas/evidence.ts';
import { reviewPrompt } from '../../claude/prompts/review-prompt.ts';
import { isCompleted, isMissing } from '../../domain/tasks.ts';
import { digest } from '../../environment/check-context.ts';
import { isLockFile } from '../../environment/lock-files.ts';
import { readyWorkspace } from '../../environment/setup.ts';
import { readCache, writeCache } from '../../store/cache.ts';
import { criteriaToReview, reviewDigest, withReview } from '../../verify/review-evidence.ts';
import { AgentFailedError, askAgent } from './ask-agent.ts';
import { loadPromptContext } from './load-prompt-context.ts';
import { loadOwnLines } from './merge-change.ts';
import { approvedOf, checkContextOf, type HostContext } from './step-context.ts';

/** A pull request may wait for months, and be moved to a new base at the end of them. */
const KEEP_MS = 365 * 24 * 3600 * 1000;
const Remembered = z.object({ key: z.string(), answer: ReviewAnswer.nullable() });

async function askReviewer(context: HostContext, head: string, evidence: Evidence): Promise<ReviewAnswer | null> {
  const { policy, branchState, execution } = approvedOf(context.issue);
  const { base } = branchState;
  const patch = (await context.mirror.diffTrees(['-p'], base, head)).toString();
  const files = patch.split(/^(?=diff --git )/m);
  const prompt = reviewPrompt(await loadPromptContext(context, policy), {
    criteria: criteriaToReview(evidence),
    diff: files.filter((file) => !isLockFile(/^diff --git .* b\/(.*)/.exec(file)?.[1] ?? '')).join(''),
    evidence,
    tasks: {
      done: execution.tasks.filter(isCompleted).map(({ task }) => task.title),
      missing: execution.tasks.filter(isMissing).map(({ task }) => task.title),
    },
    assumptions: execution.plan.assumptions,
    requests: execution.tasks.filter(isCompleted).flatMap(({ requests }) => requests),
  });
  const { workspace } = await readyWorkspace(checkContextOf(context, policy), { commit: head, base });
  try {
    const setting = { config: policy.config, role: 'review', workspace, conversation: null };
    return (await askAgent(context, { ...setting, access: 'edit', schema: ReviewAnswer, prompt })).answer;
  } catch (error) {
    if (!(error instanceof AgentFailedError)) throw error;
    context.log.warn({ reason: error.message }, 'The reviewer gave no answer');
    return null;
  } finally {
    await workspace.dispose();
  }
}

/** Has a separate agent read the combined change, once. A move to another base is no new change. */
export async function reviewChange(context: HostContext, head: string, evidence: Evidence): Promise<Evidence> {
  const { store, issue } = context;
  const { execution, branchState } = approvedOf(issue);
  const lines = await loadOwnLines(context, branchState.base, head);
  const completed = execution.tasks.filter(isCompleted).map(({ task }) => task.id);
  const key = digest([completed, criteriaToReview(evidence), reviewDigest(lines)]);
  const known = await readCache(store.db, `review:${issue.id}`, Remembered);
  const asked = branchState.status === 'unverified' && branchState.afresh;
  if (known?.key === key && (known.answer || !asked)) return withReview(evidence, known.answer);

  const answer = await askReviewer(context, head, evidence);
  await writeCache(store.db, `review:${issue.id}`, { key, answer }, KEEP_MS);
  return withReview(evidence, answer);
}

import { CompareAnswer } from '../../../schemas/answers.ts';
import type { StepResult } from '../../../schemas/event.ts';
import type { Issue } from '../../../schemas/issue.ts';
import type { Plan } from '../../../schemas/plan.ts';
import { comparePrompt } from '../../claude/prompts/compare-prompt.ts';
import { findIssue } from '../../store/issue-documents.ts';
import { AgentFailedError, askReader } from './ask-agent.ts';
import { loadPromptContext } from './load-prompt-context.ts';
import type { HostContext } from './step-context.ts';

const NO_CONFLICTS: StepResult = { kind: 'compared', comparison: { conflicts: [] } };

function approvedPlan(issue: Issue | null): Plan | null {
  return issue?.execution ? { ...issue.execution.plan, tasks: issue.execution.tasks.map(({ task }) => task) } : null;
}

/** Asks whether the plan clashes in design with earlier plans for the same modules. */
export async function compare(context: HostContext, peers: string[]): Promise<StepResult> {
  const { issue, store, log } = context;
  const others: { id: string; title: string; plan: Plan }[] = [];
  for (const id of peers) {
    const other = await findIssue(store.db, id);
    const plan = approvedPlan(other);
    if (other && plan) others.push({ id, title: other.snapshot.title, plan });
  }
  const { policy } = issue;
  const plan = approvedPlan(issue);
  if (!plan || !policy || others.length === 0) return NO_CONFLICTS;
  const prompt = comparePrompt(await loadPromptContext(context, policy), { plan, others });
  try {
    const question = { config: policy.config, role: 'compare', schema: CompareAnswer, prompt };
    const { conflicts } = await askReader(context, policy.commit, question);
    return { kind: 'compared', comparison: { conflicts: conflicts.filter((found) => peers.includes(found.issue)) } };
  } catch (error) {
    if (!(error instanceof AgentFailedError)) throw error;
    // A prediction is advice. The other four kinds of conflict still order the queue.
    log.warn({ reason: error.message }, 'Plans could not be compared');
    return NO_CONFLICTS;
  }
}

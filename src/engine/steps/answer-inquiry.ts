import { AmendAnswer, AskAnswer } from '../../../schemas/answers.ts';
import type { Policy } from '../../../schemas/config.ts';
import { InputError } from '../../../schemas/errors.ts';
import type { StepResult } from '../../../schemas/event.ts';
import type { Inquiry } from '../../../schemas/issue.ts';
import { amendPrompt, askPrompt } from '../../claude/prompts/inquiry-prompt.ts';
import { taskToAmend } from '../../domain/amendments.ts';
import { readPull } from '../../github/pulls-api.ts';
import { readPolicy } from '../policy.ts';
import { appOf } from '../services.ts';
import { askAgent } from './ask-agent.ts';
import { rebuild } from './commits.ts';
import { loadPromptContext } from './load-prompt-context.ts';
import { loadSources } from './load-sources.ts';
import type { HostContext } from './step-context.ts';
import { inTrialWorkspace } from './trial-workspace.ts';

/** The commit that the inquiry is about, and the one that its change began at; null where it holds no change. */
async function loadCode(
  context: HostContext,
  { thread, onPull }: Inquiry,
  policy: Policy,
): Promise<{ commit: string; base: string | null }> {
  const { issue, mirror, repository } = context;
  if (onPull && thread !== null && repository.kind === 'github') {
    const pull = await readPull(appOf(context).client(repository), thread);
    const commit = pull?.state === 'open' && !pull.fromFork && (await mirror.fetchBranch(pull.branch));
    const target = commit && (await mirror.fetchBranch(pull.target));
    if (commit && target) return { commit, base: await mirror.mergeBase(target, commit) };
  }
  const branchState = issue.phase === 'completed' ? null : issue.execution?.branchState;
  if (!branchState) return { commit: policy.commit, base: null };
  return { commit: (await rebuild(context, branchState)).head, base: branchState.base };
}

/** Has the planner answer a maintainer's question, or put their words into a task. Nothing of its workspace is kept. */
export async function answerInquiry(context: HostContext, key: string): Promise<StepResult> {
  const { issue, mirror } = context;
  const inquiry = issue.inquiries.find((each) => each.key === key);
  if (!inquiry) throw new Error(`${issue.id} has no inquiry ${key}`);
  const task = inquiry.task === null ? null : taskToAmend(issue, inquiry.task);
  if (typeof task === 'string') throw new InputError(task);
  const policy = await readPolicy(mirror, context.repository);
  const { commit, base } = await loadCode(context, inquiry, policy);
  const { references, notes: unread } = await loadSources(context, [inquiry.text]);
  const promptContext = { ...(await loadPromptContext(context, policy)), references, unread };
  const diff = base === null ? '' : (await mirror.diffTrees(['-p'], base, commit)).toString();

  return inTrialWorkspace(context, { policy, commit }, async ({ workspace, access, trial }): Promise<StepResult> => {
    const setting = { config: policy.config, policy, role: 'plan', access, workspace, conversation: null };
    if (task) {
      const prompt = amendPrompt(promptContext, { task, wish: inquiry.text, trial });
      return { kind: 'worded', ...(await askAgent(context, { ...setting, schema: AmendAnswer, prompt })).answer };
    }
    const { proposal, execution, inquiries } = issue;
    const plan =
      issue.phase === 'planned'
        ? proposal?.solutions[0]
        : execution && { ...execution.plan, tasks: execution.tasks.map((run) => run.task) };
    const prompt = askPrompt(promptContext, {
      question: inquiry.text,
      earlier: inquiries,
      plan: plan ?? null,
      states: Object.fromEntries(execution?.tasks.map(({ task, state }) => [task.id, state.status]) ?? []),
      diff,
      trial,
    });
    return { kind: 'answered', ...(await askAgent(context, { ...setting, schema: AskAnswer, prompt })).answer };
  });
}

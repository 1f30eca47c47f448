import { PlanAnswer } from '../../../schemas/answers.ts';
import type { Policy } from '../../../schemas/config.ts';
import { InputError } from '../../../schemas/errors.ts';
import type { StepResult } from '../../../schemas/event.ts';
import type { Plan } from '../../../schemas/plan.ts';
import { planErrorsPrompt, planPrompt } from '../../claude/prompts/plan.ts';
import { planErrors } from '../../domain/plan-validation.ts';
import { answersGiven } from '../../domain/planning.ts';
import { isCompleted } from '../../domain/tasks.ts';
import { downloadScreenshots } from '../../github/screenshots.ts';
import { readPlanFile, unfinishedPlan } from '../../plan-files/read.ts';
import { init } from '../init/init-step.ts';
import { provePolicy } from '../init/proposed-policy.ts';
import { readPolicy } from '../policy.ts';
import { appOf } from '../services.ts';
import { treeSource } from '../tree-source.ts';
import { askAgent, inWorkspace } from './ask-agent.ts';
import { rebuild } from './commits.ts';
import { loadContextPackage } from './explore.ts';
import { loadPromptContext } from './load-prompt-context.ts';
import { runBare } from './run-bare.ts';
import { type HostContext, WorkFailedError } from './step-context.ts';

/** After this many answered rounds of questions, the planner has to decide. */
const QUESTION_ROUNDS = 3;

interface PlanningBase {
  policy: Policy;
  /** The base, or the issue's own head when a plan extends what is done. */
  commit: string;
  files: Set<string>;
}

function takeGiven(plan: Plan, notes: string[], { policy, commit, files }: PlanningBase): StepResult {
  const errors = planErrors(plan, { files, config: policy.config, planned: false });
  if (errors.length > 0) throw new InputError(`The plan cannot run. ${errors.join(' ')}`);
  return { kind: 'planned', base: commit, policy, solutions: [plan], notes };
}

function errorsOf({ solutions }: PlanAnswer, { policy, files }: PlanningBase): string[][] {
  return solutions.map((plan) => planErrors(plan, { files, config: policy.config, planned: true }));
}

async function askPlanner(context: HostContext, start: PlanningBase): Promise<StepResult> {
  const { issue, repository } = context;
  const { policy, commit, files } = start;
  const promptContext = await loadPromptContext(context, policy);
  const { images, notes } =
    repository.kind === 'github' && issue.number !== null
      ? await downloadScreenshots(appOf(context).client(repository), issue.number, issue.snapshot)
      : { images: [], notes: [] };
  const mayAsk = answersGiven(issue) < QUESTION_ROUNDS;
  const prompt = planPrompt(promptContext, {
    guidance: issue.request.guidance,
    context: await loadContextPackage(context, promptContext, commit, files),
    previous: issue.proposal?.solutions[issue.proposal.approved ?? 0] ?? null,
    done: issue.execution?.tasks.filter(isCompleted).map(({ task }) => task) ?? [],
    images,
    mayAsk,
  });
  const asks = (answer: PlanAnswer): boolean => answer.questions.length > 0 && (mayAsk || !answer.solutions.length);

  const answer = await inWorkspace(context, commit, async (workspace) => {
    const question = {
      config: policy.config,
      role: 'plan',
      access: 'read-only',
      schema: PlanAnswer,
      workspace,
    } as const;
    const first = await askAgent(context, { ...question, conversation: null, prompt });
    if (asks(first.answer)) return first.answer;
    const errors = errorsOf(first.answer, start).flatMap((list, index) =>
      list.map((f) => `Solution ${index + 1}: ${f}`),
    );
    if (first.answer.solutions.length === 0) errors.push('The answer holds neither a solution nor a question.');
    if (errors.length === 0) return first.answer;
    const again = { ...question, conversation: first.conversation, prompt: planErrorsPrompt(errors), afresh: prompt };
    return (await askAgent(context, again)).answer;
  });
  if (asks(answer)) return { kind: 'asked', policy, questions: answer.questions };

  const errors = errorsOf(answer, start);
  const solutions = answer.solutions.filter((_, index) => errors[index]?.length === 0);
  if (solutions.length === 0) {
    const reason = errors.flat().join(' ') || 'It gave neither a solution nor a question.';
    throw new WorkFailedError(`The planner gave no sound plan in two tries. ${reason} Plan again with guidance.`);
  }
  const dropped = errors.filter((list) => list.length > 0).map((list) => `A solution was left out. ${list.join(' ')}`);
  return { kind: 'planned', base: commit, policy, solutions, notes: [...notes, ...dropped] };
}

export async function plan(context: HostContext): Promise<StepResult> {
  const { issue, mirror } = context;
  const policy = await readPolicy(mirror, context.repository);
  if (issue.request.init) return init(context, policy);
  if (issue.request.bare) return runBare(context, policy);
  const commit = issue.execution?.branchState
    ? (await rebuild(context, issue.execution.branchState)).head
    : policy.commit;
  const { workflow, given, from } = issue.request;
  if (workflow) return context.workflows.plan(context, workflow, await loadPromptContext(context, policy), commit);
  const start = { policy, commit, files: new Set((await mirror.listFiles(commit)).map(({ path }) => path)) };
  if (given) return takeGiven(given, [], start);
  if (from === null) {
    const proved = await provePolicy(context, policy);
    const result = await askPlanner(context, { ...start, policy: proved.policy });
    return result.kind === 'planned' ? { ...result, notes: [...proved.notes, ...result.notes] } : result;
  }
  const reading = await readPlanFile(await treeSource(mirror, policy.commit), from);
  return takeGiven(unfinishedPlan(reading, from), reading.warnings, start);
}

import { PlanAnswer } from '../../../schemas/answers.ts';
import type { Policy } from '../../../schemas/config.ts';
import { InputError } from '../../../schemas/errors.ts';
import type { StepResult } from '../../../schemas/event.ts';
import type { Plan } from '../../../schemas/plan.ts';
import { planFaultsPrompt, planPrompt } from '../../agent/prompts/plan.ts';
import { downloadScreenshots } from '../../github/screenshots.ts';
import { readPlanFile, unfinishedPlan } from '../../intake/plan-files/read.ts';
import { planFaults } from '../../workflow/plan-faults.ts';
import { answersGiven } from '../../workflow/planning.ts';
import { readPolicy } from '../policy.ts';
import { appOf } from '../services.ts';
import { treeSource } from '../tree-source.ts';
import { planWorkflow } from '../workflows/start.ts';
import { askAgent, inWorkspace } from './ask-agent.ts';
import { backgroundOf } from './background.ts';
import { rebuild } from './commits.ts';
import { type HostContext, WorkFailedError } from './context.ts';
import { contextPackageOf } from './explore.ts';

/** After this many answered rounds of questions, the planner has to decide. */
const QUESTION_ROUNDS = 3;

interface Ground {
  policy: Policy;
  /** The base, or the issue's own head when a plan extends what is done. */
  commit: string;
  files: Set<string>;
}

function takeGiven(plan: Plan, notes: string[], { policy, commit, files }: Ground): StepResult {
  const faults = planFaults(plan, { files, config: policy.config, planned: false });
  if (faults.length > 0) throw new InputError(`The plan cannot run. ${faults.join(' ')}`);
  return { kind: 'planned', base: commit, policy, solutions: [plan], notes };
}

function faultsOf({ solutions }: PlanAnswer, { policy, files }: Ground): string[][] {
  return solutions.map((plan) => planFaults(plan, { files, config: policy.config, planned: true }));
}

async function askPlanner(context: HostContext, ground: Ground): Promise<StepResult> {
  const { issue, repository } = context;
  const { policy, commit, files } = ground;
  const background = await backgroundOf(context, policy);
  const { images, notes } =
    repository.kind === 'github' && issue.number !== null
      ? await downloadScreenshots(appOf(context).client(repository), issue.number, issue.snapshot)
      : { images: [], notes: [] };
  const mayAsk = answersGiven(issue) < QUESTION_ROUNDS;
  const prompt = planPrompt(background, {
    guidance: issue.request.guidance,
    context: await contextPackageOf(context, background, commit, files),
    previous: issue.proposal?.solutions[issue.proposal.bound ?? 0] ?? null,
    done: issue.work?.tasks.filter(({ status }) => status === 'completed').map(({ task }) => task) ?? [],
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
    const faults = faultsOf(first.answer, ground).flatMap((list, index) =>
      list.map((f) => `Solution ${index + 1}: ${f}`),
    );
    if (first.answer.solutions.length === 0) faults.push('The answer holds neither a solution nor a question.');
    if (faults.length === 0) return first.answer;
    const again = { ...question, conversation: first.conversation, prompt: planFaultsPrompt(faults), afresh: prompt };
    return (await askAgent(context, again)).answer;
  });
  if (asks(answer)) return { kind: 'asked', policy, questions: answer.questions };

  const faults = faultsOf(answer, ground);
  const solutions = answer.solutions.filter((_, index) => faults[index]?.length === 0);
  if (solutions.length === 0) {
    const reason = faults.flat().join(' ') || 'It gave neither a solution nor a question.';
    throw new WorkFailedError(`The planner gave no sound plan in two tries. ${reason} Plan again with guidance.`);
  }
  const dropped = faults.filter((list) => list.length > 0).map((list) => `A solution was left out. ${list.join(' ')}`);
  return { kind: 'planned', base: commit, policy, solutions, notes: [...notes, ...dropped] };
}

export async function plan(context: HostContext): Promise<StepResult> {
  const { issue, mirror } = context;
  const policy = await readPolicy(mirror, context.repository);
  const commit = issue.work?.line ? (await rebuild(context, issue.work.line)).head : policy.commit;
  if (issue.request.workflow) return planWorkflow(context, issue.request.workflow, policy, commit);
  const ground = { policy, commit, files: new Set((await mirror.listFiles(commit)).map(({ path }) => path)) };
  const { given, from } = issue.request;
  if (given) return takeGiven(given, [], ground);
  if (from === null) return askPlanner(context, ground);
  const reading = await readPlanFile(await treeSource(mirror, policy.commit), from);
  return takeGiven(unfinishedPlan(reading, from), reading.warnings, ground);
}

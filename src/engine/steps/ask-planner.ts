import { PlanAnswer, type Question } from '../../../schemas/answers.ts';
import type { Policy } from '../../../schemas/config.ts';
import type { StepResult } from '../../../schemas/event.ts';
import type { Plan } from '../../../schemas/plan.ts';
import { assumePrompt, planErrorsPrompt, planPrompt } from '../../claude/prompts/plan-prompt.ts';
import type { Prompt } from '../../claude/prompts/prompt.ts';
import { planErrors } from '../../domain/plan-validation.ts';
import { answersGiven } from '../../domain/planning.ts';
import { isCompleted } from '../../domain/tasks.ts';
import { type Answered, askAgent } from './ask-agent.ts';
import { loadContextPackage } from './explore.ts';
import { loadPromptContext } from './load-prompt-context.ts';
import { loadSources } from './load-sources.ts';
import { type HostContext, WorkFailedError } from './step-context.ts';
import { inTrialWorkspace, type TrialPlace } from './trial-workspace.ts';
import { criteriaTrier } from './try-criteria.ts';

/** After this many answered rounds of questions, the planner has to decide. */
const QUESTION_ROUNDS = 3;
const EMPTY = 'The answer holds no solution, no conclusion and no question.';

export interface PlanningBase {
  policy: Policy;
  /** The base, or the issue's own head when a plan extends what is done. */
  commit: string;
  files: Set<string>;
}

interface Manner {
  mayAsk: boolean;
  assumes: boolean;
}

function errorsOf({ solutions }: PlanAnswer, { policy, files }: PlanningBase): string[][] {
  return solutions.map((plan) => planErrors(plan, { files, config: policy.config, planned: true }));
}

function asks({ questions, solutions, conclusion }: PlanAnswer, { mayAsk, assumes }: Manner): boolean {
  return questions.length > 0 && ((mayAsk && !assumes) || (solutions.length === 0 && !conclusion));
}

function withAssumptions(plan: Plan, questions: Question[]): Plan {
  const taken = questions
    .filter(({ recommended }) => recommended)
    .map((each) => `${each.question} ${each.recommended}`);
  return taken.length > 0 ? { ...plan, assumptions: [...new Set([...taken, ...(plan.assumptions ?? [])])] } : plan;
}

/** The planner's conversation: its answer, and at most one more turn each for its questions and for its faults. */
async function converse(
  context: HostContext,
  start: PlanningBase,
  { workspace, access }: TrialPlace,
  afresh: Prompt,
  manner: Manner,
): Promise<StepResult> {
  const { policy, commit } = start;
  const question = { config: policy.config, policy, role: 'plan', access, schema: PlanAnswer, workspace, afresh };
  const again = ({ conversation }: Answered<PlanAnswer>, prompt: Prompt): Promise<Answered<PlanAnswer>> =>
    askAgent(context, { ...question, conversation, prompt });
  const tryCriteria = access === 'try' ? criteriaTrier(context, start) : async (): Promise<string[][]> => [];

  let last = await askAgent(context, { ...question, conversation: null, prompt: afresh });
  const assumed = manner.assumes ? last.answer.questions : [];
  // A question with no recommended answer is one that the planner cannot settle, so a person has to.
  if (asks(last.answer, manner) && manner.assumes && assumed.every(({ recommended }) => recommended)) {
    last = await again(last, assumePrompt(assumed));
  }
  if (!asks(last.answer, manner) && (last.answer.solutions.length > 0 || !last.answer.conclusion)) {
    const doubts = await tryCriteria(last.answer.solutions);
    const faults = errorsOf(last.answer, start).flatMap((list, index) =>
      [...list, ...(doubts[index] ?? [])].map((fault) => `Solution ${index + 1}: ${fault}`),
    );
    if (last.answer.solutions.length === 0) faults.push(EMPTY);
    if (faults.length > 0) last = await again(last, planErrorsPrompt(faults));
  }

  const { answer } = last;
  if (asks(answer, manner)) return { kind: 'asked', policy, questions: answer.questions };
  if (answer.conclusion && answer.solutions.length === 0)
    return { kind: 'concluded', policy, conclusion: answer.conclusion };
  const errors = errorsOf(answer, start);
  const sound = answer.solutions.filter((_, index) => errors[index]?.length === 0);
  if (sound.length === 0) {
    const reason = errors.flat().join(' ') || EMPTY;
    throw new WorkFailedError(`The planner gave no sound plan in two tries. ${reason} Plan again with guidance.`);
  }
  const dropped = errors.filter((list) => list.length > 0).map((list) => `A solution was left out. ${list.join(' ')}`);
  // Swell reads a command's output by rules, so a planner that stands by its command is believed.
  const amend =
    context.issue.number === null ? `swell issue amend ${context.issue.id} TASK TEXT` : '/swell amend TASK TEXT';
  const doubts = (await tryCriteria(sound)).flat().map((doubt) => `${doubt} \`${amend}\` can change it.`);
  const solutions = sound.map((plan) => withAssumptions(plan, assumed));
  return { kind: 'planned', base: commit, policy, solutions, notes: [...dropped, ...doubts] };
}

export async function askPlanner(context: HostContext, start: PlanningBase): Promise<StepResult> {
  const { issue } = context;
  const said = issue.feedback.filter(({ kind }) => kind !== 'failure').map(({ text }) => text);
  const [known, { images, references, notes }] = await Promise.all([
    loadPromptContext(context, start.policy),
    loadSources(context, said),
  ]);
  const promptContext = { ...known, references, unread: notes };
  const manner = { mayAsk: answersGiven(issue) < QUESTION_ROUNDS, assumes: promptContext.assumes === true };
  const input = {
    guidance: issue.request.guidance,
    context: await loadContextPackage(context, promptContext, start.commit, start.files),
    previous: issue.proposal?.solutions[issue.proposal.approved ?? 0] ?? null,
    done: issue.execution?.tasks.filter(isCompleted).map(({ task }) => task) ?? [],
    images,
    mayAsk: manner.mayAsk,
  };
  const result = await inTrialWorkspace(context, start, (place) =>
    converse(context, start, place, planPrompt(promptContext, { ...input, trial: place.trial }), manner),
  );
  return result.kind === 'planned'
    ? { ...result, references, unread: notes, notes: [...notes, ...result.notes] }
    : result;
}

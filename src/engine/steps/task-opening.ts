import { InputError } from '../../../schemas/errors.ts';
import type { Conversation, Execution, TaskRun } from '../../../schemas/execution.ts';
import { answerPrompt, continuePrompt, retryPrompt, withEarlierEdits } from '../../claude/prompts/continue-prompt.ts';
import { executePrompt } from '../../claude/prompts/execute-prompt.ts';
import type { Prompt } from '../../claude/prompts/prompt.ts';
import type { PromptContext } from '../../claude/prompts/prompt-context.ts';
import { revisePrompt } from '../../claude/prompts/revise-prompt.ts';
import { conversationFor, headEvidence, isCompleted, runOf } from '../../domain/tasks.ts';
import { loadPatch } from '../../store/patches.ts';
import { knownBaseline } from '../../verify/baseline.ts';
import type { BuiltCommit } from './commits.ts';
import { loadPromptContext } from './load-prompt-context.ts';
import { approvedOf, checkContextOf, type HostContext } from './step-context.ts';

export interface Built {
  head: string;
  commits: BuiltCommit[];
}

export interface Carried {
  tree: string;
  conflicts: string[];
}

export interface Opening {
  role: 'execute' | 'repair' | 'revise';
  conversation: Conversation | null;
  prompt: Prompt;
  /** Says everything, for a conversation that starts from nothing. */
  afresh: Prompt;
  /** The same without a word on the edits that the step began with, for a later round. */
  assignment: Prompt;
}

/** The task's earlier edits, moved on top of the head. Null when it has none that still apply. */
export async function carryOver(
  { mirror, store }: HostContext,
  { carried }: TaskRun,
  { head, commits }: Built,
): Promise<Carried | null> {
  if (!carried) return null;
  const onto = commits[carried.onto]?.parent ?? head;
  try {
    return await mirror.mergeTrees(onto, head, await mirror.applyPatch(onto, await loadPatch(store.db, carried.patch)));
  } catch (error) {
    // The branch was moved to another base in the meantime, so the task starts over.
    if (error instanceof InputError) return null;
    throw error;
  }
}

function handoverOf(execution: Execution, { task }: TaskRun): { task: string; findings: string }[] {
  const sources = (task.context_from ?? task.depends_on).flatMap((id) => runOf(execution, id) ?? []);
  return sources
    .filter(({ findings }) => findings !== '')
    .map((run) => ({ task: run.task.id, findings: run.findings }));
}

function fullPrompt(promptContext: PromptContext, execution: Execution, run: TaskRun, carried: Carried | null): Prompt {
  if (run.origin === 'plan') {
    return executePrompt(promptContext, {
      plan: execution.plan,
      task: run.task,
      others: execution.tasks.flatMap(({ origin, task }) => (origin === 'plan' && task.id !== run.task.id ? task : [])),
      handover: handoverOf(execution, run),
      discoveries: execution.discoveries,
      previousError: run.previousError,
      redo: carried && { conflicts: carried.conflicts },
    });
  }
  const history = execution.tasks
    .filter(isCompleted)
    .map(({ task, findings }) => ({ task: task.id, title: task.title, findings, criteria: task.criteria }));
  const failures = [...run.failures, ...(run.origin === 'revision' ? (headEvidence(execution)?.failures ?? []) : [])];
  const prompt = revisePrompt(promptContext, { requests: run.requests, failures, history });
  return carried ? withEarlierEdits(prompt) : prompt;
}

function resumption({ previousError, answer }: TaskRun, afresh: Prompt): Prompt {
  if (previousError !== null) return retryPrompt(afresh, previousError, answer);
  return answer === null ? continuePrompt(afresh) : answerPrompt(answer);
}

/** Which conversation a task opens with, and what it says first. */
export async function loadOpening(context: HostContext, run: TaskRun, carried: Carried | null): Promise<Opening> {
  const unfinished = carried?.conflicts.length === 0 && !run.carried?.finished;
  const { execution, policy, branchState } = approvedOf(context.issue);
  const baseline = await knownBaseline(checkContextOf(context, policy), branchState.base);
  const promptContext = { ...(await loadPromptContext(context, policy)), baseline };
  const afresh = fullPrompt(promptContext, execution, run, carried);
  const assignment = carried ? fullPrompt(promptContext, execution, run, null) : afresh;
  const forCi = run.requests.every(({ source }) => source === 'ci');
  const role = run.origin === 'plan' ? 'execute' : forCi ? 'repair' : 'revise';
  const conversation = conversationFor(execution, run);
  const interrupted = run.conversation !== null && (!run.carried || unfinished);
  return { role, conversation, prompt: interrupted ? resumption(run, afresh) : afresh, afresh, assignment };
}

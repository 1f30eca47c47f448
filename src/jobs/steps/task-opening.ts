import { InputError } from '../../../schemas/errors.ts';
import type { Conversation, TaskRun, Work } from '../../../schemas/work.ts';
import { answerPrompt } from '../../agent/prompts/answer.ts';
import { continuePrompt } from '../../agent/prompts/continue.ts';
import { executePrompt } from '../../agent/prompts/execute.ts';
import type { Prompt } from '../../agent/prompts/prompt.ts';
import { revisePrompt } from '../../agent/prompts/revise.ts';
import { loadPatch } from '../../store/patches.ts';
import { conversationFor, runOf } from '../../workflow/tasks.ts';
import { backgroundOf } from './background.ts';
import type { BuiltCommit } from './commits.ts';
import { boundOf, type HostContext } from './context.ts';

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
}

/** The task's earlier edits, moved on top of the head. Null when it has none that still apply. */
export async function carryOver(
  { mirror, store }: HostContext,
  { carried }: TaskRun,
  { head, commits }: { head: string; commits: BuiltCommit[] },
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

function handoverOf(work: Work, { task }: TaskRun): { task: string; findings: string }[] {
  const sources = (task.context_from ?? task.depends_on).flatMap((id) => runOf(work, id) ?? []);
  return sources
    .filter(({ findings }) => findings !== '')
    .map((run) => ({ task: run.task.id, findings: run.findings }));
}

async function fullPrompt(context: HostContext, run: TaskRun, carried: Carried | null): Promise<Prompt> {
  const { work, policy } = boundOf(context.issue);
  const background = await backgroundOf(context, policy);
  if (run.origin === 'plan') {
    return executePrompt(background, {
      plan: work.plan,
      task: run.task,
      handover: handoverOf(work, run),
      discoveries: work.discoveries,
      previousError: run.error,
      redo: carried && { conflicts: carried.conflicts },
    });
  }
  const history = work.tasks
    .filter(({ status }) => status === 'completed')
    .map(({ task, findings }) => ({ task: task.id, title: task.title, findings }));
  const gaps = [...run.gaps, ...(run.origin === 'revision' ? (work.evidence?.gaps ?? []) : [])];
  return revisePrompt(background, { requests: run.requests, gaps, history });
}

/** Which conversation a task opens with, and what it says first. */
export async function openingOf(context: HostContext, run: TaskRun, carried: Carried | null): Promise<Opening> {
  const afresh = await fullPrompt(context, run, carried);
  const forCi = run.requests.every(({ source }) => source === 'ci');
  const role = run.origin === 'plan' ? 'execute' : forCi ? 'repair' : 'revise';
  const conversation = conversationFor(boundOf(context.issue).work, run);
  const editsIntact = !run.carried || carried?.conflicts.length === 0;
  const interrupted = run.conversation !== null && editsIntact && !run.carried?.finished;
  if (!interrupted) return { role, conversation, prompt: afresh, afresh };
  return {
    role,
    conversation,
    prompt: run.answer === null ? continuePrompt(afresh) : answerPrompt(run.answer),
    afresh,
  };
}

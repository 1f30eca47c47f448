import { TaskAnswer } from '../../../schemas/answers.ts';
import type { StepResult } from '../../../schemas/event.ts';
import type { Evidence, Failure } from '../../../schemas/evidence.ts';
import type { Conversation, TaskRun } from '../../../schemas/execution.ts';
import { repairPrompt } from '../../claude/prompts/repair.ts';
import { isCompleted, runOf } from '../../domain/tasks.ts';
import { readyWorkspace } from '../../environment/setup.ts';
import type { Workspace } from '../../git/workspace.ts';
import { commitMessage } from '../../render/commit-message.ts';
import { gatePatch } from '../../verify/gate.ts';
import { modelWait } from '../model-pause.ts';
import { AgentFailedError, askAgent } from './ask-agent.ts';
import { changeBetween, rebuild, scratchCommit } from './commits.ts';
import { compactIfLong } from './compact.ts';
import { examine } from './examine.ts';
import { ProgressSaver } from './progress-saver.ts';
import { proveBeforeTask } from './prove-environment.ts';
import { approvedOf, checkContextOf, type HostContext, SuspendedError } from './step-context.ts';
import { type Carried, carryOver, loadOpening } from './task-opening.ts';

/** One go at one task, on top of `head`. */
interface Attempt {
  context: HostContext;
  run: TaskRun;
  head: string;
  headTree: string;
  builtOn: number;
  /** Moves on with every agent run. */
  conversation: Conversation | null;
  refusedHosts: string[];
}

function unchecked(tree: string, failures: Failure[]): Evidence {
  return { tree, failures, checks: [], criteria: [], flags: [], redGreen: null, refusedHosts: [] };
}

/** The gate first, so that nothing of a refused patch is ever run; then the checks. */
async function judge({ context, run, head, refusedHosts }: Attempt, tree: string): Promise<Evidence> {
  const { mirror, secrets, issue } = context;
  const { policy, execution } = approvedOf(issue);
  const planned = run.origin === 'plan' ? run.task : null;
  const gate = await gatePatch({ mirror, secrets, config: policy.config, before: head, after: tree, task: planned });
  if (gate.failures.length > 0) return { ...unchecked(tree, gate.failures), refusedHosts };
  // A repair or a revision answers for all that was accepted before it.
  const tasks = planned ? [planned] : execution.tasks.filter(isCompleted).map(({ task }) => task);
  const evidence = await examine(context, await scratchCommit(context, tree, head), tasks, run.task.id);
  return {
    ...evidence,
    flags: [...gate.flags, ...evidence.flags],
    refusedHosts: [...new Set([...refusedHosts, ...evidence.refusedHosts])],
  };
}

async function accepted(attempt: Attempt, answer: TaskAnswer, evidence: Evidence | null): Promise<StepResult> {
  const { context, run, head, builtOn, conversation } = attempt;
  const message = commitMessage(context.issue, run.task);
  const change = evidence && (await changeBetween(context, head, evidence.tree, { message }));
  return { kind: 'task-done', change, answer, evidence, conversation, builtOn };
}

async function failed(saver: ProgressSaver, error: string, evidence: Evidence | null): Promise<StepResult> {
  return { kind: 'task-failed', error, evidence, ...(await saver.progress()) };
}

async function blocked(saver: ProgressSaver, { findings, amendment }: TaskAnswer): Promise<StepResult> {
  const said = [...new Set([findings, amendment?.reason])].filter(Boolean).join('\n\n');
  const question = said || 'The agent cannot go on, and did not say why. What should it do?';
  return { kind: 'task-blocked', question, ...(amendment && { amendment }), ...(await saver.progress()) };
}

function describe(failures: Failure[]): string {
  return failures.map(({ item, expected, actual }) => `${item}: ${actual} (expected: ${expected})`).join('; ');
}

/** A person's request may be met with words alone, as long as every thread and every other text gets some. */
function onlyAnswers({ requests }: TaskRun, answer: TaskAnswer): boolean {
  const threads = requests.flatMap((request) => request.threads);
  const answered = threads.every(({ id }) => answer.replies.some(({ thread }) => thread === id));
  const explained = requests.some(({ text }) => text.trim()) && (answer.explanation || answer.findings).trim() !== '';
  return (threads.length > 0 || explained) && answered && requests.every(({ failures }) => failures.length === 0);
}

async function converse(
  attempt: Attempt,
  workspace: Workspace,
  saver: ProgressSaver,
  carried: Carried | null,
): Promise<StepResult> {
  const { context, run } = attempt;
  const { config } = approvedOf(context.issue).policy;
  const setting = { config, task: run.task.id, workspace };
  let { role, prompt, afresh, conversation } = await loadOpening(context, run, carried);
  attempt.conversation =
    run.origin === 'plan' ? conversation : await compactIfLong(context, { ...setting, conversation });
  let lastTree: string | null = null;
  let replies: TaskAnswer['replies'] = [];

  for (let { round } = run; ; round++) {
    const question = { ...setting, role, prompt, afresh, conversation: attempt.conversation };
    const onConversation = (latest: Conversation): void => saver.noteAgent(latest, round);
    const asked = await askAgent(context, { ...question, onConversation, access: 'edit', schema: TaskAnswer });
    replies = [...asked.answer.replies, ...replies];
    const answer = { ...asked.answer, replies };
    attempt.conversation = asked.conversation;
    attempt.refusedHosts.push(...asked.refusedHosts);
    if (answer.status === 'blocked') return blocked(saver, answer);
    const tree = await saver.takeTree();
    if (tree === attempt.headTree && onlyAnswers(run, answer)) return accepted(attempt, answer, null);
    const evidence = typeof tree === 'string' ? await judge(attempt, tree) : unchecked(attempt.headTree, [tree]);
    if (evidence.failures.length === 0) return accepted(attempt, answer, evidence);
    if (answer.amendment) return blocked(saver, answer);
    const failures = describe(evidence.failures);
    if (tree === lastTree) return failed(saver, `Repair round ${round} changed nothing. ${failures}`, evidence);
    if (round >= config.repair_rounds) {
      return failed(saver, `It ran out of repair rounds (${config.repair_rounds}). ${failures}`, evidence);
    }
    lastTree = typeof tree === 'string' ? tree : null;
    [role, prompt] = ['repair', repairPrompt(evidence.failures)];
  }
}

/** A workspace whose commands stop with the step only while it is set up, so that a stopped task's edits can be taken. */
async function lastingWorkspace(context: HostContext, commit: string): Promise<Workspace> {
  const { policy, branchState } = approvedOf(context.issue);
  const settingUp = new AbortController();
  const stop = (): void => settingUp.abort(context.signal.reason);
  context.signal.throwIfAborted();
  context.signal.addEventListener('abort', stop);
  try {
    const checkContext = checkContextOf({ ...context, signal: settingUp.signal }, policy);
    return (await readyWorkspace(checkContext, { commit, base: branchState.base })).workspace;
  } finally {
    context.signal.removeEventListener('abort', stop);
  }
}

async function work(attempt: Attempt, carried: Carried | null): Promise<StepResult> {
  const { context, run, head, builtOn } = attempt;
  // Asked again when the agent starts. Here it spares the workspace.
  const wait = await modelWait(context.store.db);
  if (wait) throw new SuspendedError(wait);
  const from = await scratchCommit(context, carried?.tree ?? attempt.headTree, head);
  const workspace = await lastingWorkspace(context, from);
  const saver = new ProgressSaver(context, workspace, run, { head, builtOn, from });
  try {
    return await converse(attempt, workspace, saver, carried);
  } catch (error) {
    if (error instanceof AgentFailedError) return await failed(saver, error.message, null);
    await saver.save();
    throw error;
  } finally {
    await saver.close();
    // A result is worth more than a folder, which housekeeping removes later.
    await workspace.dispose().catch(() => {});
  }
}

/** Has the agent do one task in a workspace of its own, and accepts the patch only on evidence. */
export async function task(context: HostContext, id: string): Promise<StepResult> {
  const approved = approvedOf(context.issue);
  const run = runOf(approved.execution, id);
  if (!run) throw new Error(`${context.issue.id} has no task ${id}`);
  const built = await rebuild(context, approved.branchState);
  await proveBeforeTask(context, run.task);
  const attempt: Attempt = {
    context,
    run,
    head: built.head,
    headTree: await context.mirror.treeOf(built.head),
    builtOn: built.commits.length,
    conversation: run.conversation,
    refusedHosts: [],
  };
  const carried = await carryOver(context, run, built);
  if (run.carried?.finished && carried?.conflicts.length === 0) {
    // It shared files with another task but no lines. If the merged tree holds up, no agent is needed.
    const evidence = await judge(attempt, carried.tree);
    const answer: TaskAnswer = {
      status: 'done',
      findings: run.findings,
      caveats: run.caveats,
      discoveries: [],
      replies: run.replies,
    };
    if (evidence.failures.length === 0) return accepted(attempt, answer, evidence);
  }
  return work(attempt, carried);
}

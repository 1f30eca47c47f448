import { TaskAnswer } from '../../../schemas/answers.ts';
import type { ResultOf } from '../../../schemas/event.ts';
import type { Evidence, Failure } from '../../../schemas/evidence.ts';
import type { Change, Conversation, TaskRun } from '../../../schemas/execution.ts';
import { bullets } from '../../claude/prompts/prompt.ts';
import { debugPrompt, repairPrompt } from '../../claude/prompts/repair-prompt.ts';
import { bestCandidate, type Candidate, candidateRuns } from '../../domain/candidates.ts';
import { escalation, nextRound, startsAfresh, tryText } from '../../domain/repair-ladder.ts';
import { isCompleted, runOf } from '../../domain/tasks.ts';
import { commitMessage } from '../../render/commit-message.ts';
import { savePatch } from '../../store/patches.ts';
import { gatePatch } from '../../verify/gate.ts';
import { modelWait } from '../model-pause.ts';
import { AgentFailedError, acrossSlots, askAgent } from './ask-agent.ts';
import { commitTree, rebuild, scratchCommit } from './commits.ts';
import { compactIfLong } from './compact.ts';
import { examine } from './examine.ts';
import { prepareNextTask, vacate, type Workplace, workplaceFor } from './next-task.ts';
import { ProgressSaver } from './progress-saver.ts';
import { proveBeforeTask } from './prove-environment.ts';
import { approvedOf, type HostContext, SuspendedError } from './step-context.ts';
import { type Built, type Carried, carryOver, loadOpening } from './task-opening.ts';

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
  /** What each round so far has tried. */
  tried: string[];
  /** Among several candidates for the task: which this is, and what they share. */
  contest?: { index: number; state: { won: boolean } };
}

interface Judged {
  evidence: Evidence;
  accepted?: Candidate;
}

function unchecked(tree: string, failures: Failure[]): Evidence {
  return { tree, failures, checks: [], criteria: [], flags: [], redGreen: null, refusedHosts: [] };
}

/** The gate first, so that nothing of a refused patch is ever run; then the checks. */
async function judge(attempt: Attempt, tree: string, answer: TaskAnswer): Promise<Judged> {
  const { context, run, head, refusedHosts } = attempt;
  const { mirror, secrets, issue } = context;
  const { policy, execution } = approvedOf(issue);
  const planned = run.origin === 'plan' ? run.task : null;
  const gating = gatePatch({ mirror, secrets, config: policy.config, before: head, after: tree, task: planned });
  const mayRun = gating.then(
    ({ failures }) => failures.length === 0,
    () => false,
  );
  const [patch, files] = await Promise.all([mirror.diff(head, tree), mirror.changedFiles(head, tree)]);
  const message = commitMessage(issue, run.task);
  const change = { patch: 'unstored', files, message, at: Date.now(), merges: null, restated: false };
  const hope = { result: done(attempt, answer, change, null), patch, mayRun };
  const settle = attempt.contest ? null : prepareNextTask(context, hope);
  let isAccepted = false;
  try {
    const [gate, commit] = await Promise.all([gating, commitTree(context, tree, head, change)]);
    if (gate.failures.length > 0) return { evidence: { ...unchecked(tree, gate.failures), refusedHosts } };
    // A repair or a revision answers for all that was accepted before it.
    const tasks = planned ? [planned] : execution.tasks.filter(isCompleted).map(({ task }) => task);
    const observed = await examine(context, commit, tasks, run.task.id);
    const evidence = {
      ...observed,
      flags: [...gate.flags, ...observed.flags],
      refusedHosts: [...new Set([...refusedHosts, ...observed.refusedHosts])],
    };
    isAccepted = evidence.failures.length === 0;
    if (!isAccepted) return { evidence };
    const stored = { ...change, patch: await savePatch(context.store.db, patch) };
    return { evidence, accepted: done(attempt, answer, stored, evidence) };
  } finally {
    settle?.(isAccepted);
  }
}

function done(
  { builtOn, conversation }: Attempt,
  answer: TaskAnswer,
  change: Change | null,
  evidence: Evidence | null,
): ResultOf<'task-done'> {
  return { kind: 'task-done', change, answer, evidence, conversation, builtOn };
}

async function failed(
  { tried }: Attempt,
  saver: ProgressSaver,
  why: string,
  evidence: Evidence | null,
): Promise<Candidate> {
  const error = tried.length > 0 ? `${why}\n\nWhat was tried:\n${bullets(tried)}` : why;
  return { kind: 'task-failed', error, evidence, ...(await saver.progress()) };
}

async function blocked(saver: ProgressSaver, { findings, amendment }: TaskAnswer): Promise<Candidate> {
  const said = [...new Set([findings, amendment?.reason])].filter(Boolean).join('\n\n');
  const question = said || 'The agent cannot go on, and did not say why. What should it do?';
  return { kind: 'task-blocked', question, ...(amendment && { amendment }), ...(await saver.progress()) };
}

/** The first line is all that a report has room for. */
function describe(failures: Failure[], ending: string): string {
  const seen = failures.map(({ item, actual }) => `${item}: ${actual}`).join('; ');
  return `${seen}\n\n${ending} Expected: ${[...new Set(failures.map(({ expected }) => expected))].join('; ')}`;
}

/** A person's request may be met with words alone, as long as every thread and every other text gets some. */
function onlyAnswers({ requests }: TaskRun, answer: TaskAnswer): boolean {
  const threads = requests.flatMap((request) => request.threads);
  const answered = threads.every(({ id }) => answer.replies.some(({ thread }) => thread === id));
  const nothingFails = requests.every(({ failures }) => failures.length === 0);
  const asked = requests.some(({ source, text }) => source !== 'ci' && text.trim());
  // Where something fails, only an explanation that is meant as one will do: the question may be why it fails.
  const words = answer.explanation || (nothingFails ? answer.findings : '');
  return answered && ((asked && words.trim() !== '') || (threads.length > 0 && nothingFails));
}

async function converse(
  attempt: Attempt,
  { workspace, waiting }: Workplace,
  saver: ProgressSaver,
  carried: Carried | null,
): Promise<Candidate> {
  const { context, run } = attempt;
  const { config } = approvedOf(context.issue).policy;
  const parallel = attempt.contest && context.issue.active.length * config.attempts;
  const setting = { config, task: run.task.id, workspace, parallel };
  let { role, prompt, afresh, assignment, conversation } = await loadOpening(context, run, carried);
  attempt.conversation =
    run.origin === 'plan' ? conversation : await compactIfLong(context, { ...setting, conversation });
  // An answer stands unless the task or the code around it has changed since.
  let savedAnswer = run.answer === null && (carried?.conflicts.length === 0 || !run.carried) ? run.answered : null;
  let lastTree: string | null = null;
  let replies: TaskAnswer['replies'] = [];

  for (let { round } = run; ; ) {
    const question = {
      ...setting,
      role,
      prompt,
      afresh,
      conversation: attempt.conversation,
      model: escalation(round, config),
      onAnswer: (gone: Promise<unknown>): void => saver.expectEnd(gone),
    };
    const onConversation = (latest: Conversation): void => saver.noteAgent(latest, round, attempt.tried);
    const asked = savedAnswer
      ? { answer: savedAnswer, conversation: attempt.conversation, refusedHosts: [] }
      : await askAgent(context, { ...question, waiting, onConversation, access: 'edit', schema: TaskAnswer });
    if (attempt.contest && !savedAnswer) await saver.saveAnswer(asked.answer);
    savedAnswer = null;
    replies = [...asked.answer.replies, ...replies];
    const answer = { ...asked.answer, replies };
    attempt.conversation = asked.conversation;
    attempt.refusedHosts.push(...asked.refusedHosts);
    if (answer.status === 'blocked') return blocked(saver, answer);
    const tree = await saver.takeTree();
    if (tree === attempt.headTree && onlyAnswers(run, answer)) return done(attempt, answer, null, null);
    const { evidence, accepted }: Judged =
      typeof tree === 'string' ? await judge(attempt, tree, answer) : { evidence: unchecked(attempt.headTree, [tree]) };
    if (accepted) return accepted;
    if (answer.amendment) return blocked(saver, answer);
    attempt.tried = attempt.tried.concat(tryText(round, answer) ?? []);
    const next = attempt.contest?.state.won ? null : nextRound(round, tree !== lastTree, config);
    if (next === null) {
      const why =
        tree === lastTree
          ? `Repair round ${round} changed nothing.`
          : `It ran out of repair rounds (${config.repair_rounds}).`;
      return failed(attempt, saver, describe(evidence.failures, why), evidence);
    }
    lastTree = typeof tree === 'string' ? tree : null;
    [round, role, afresh] = [next, 'repair', debugPrompt(assignment, evidence.failures, attempt.tried)];
    if (startsAfresh(round)) attempt.conversation = null;
    prompt = attempt.conversation ? repairPrompt(evidence.failures) : afresh;
  }
}

async function work(attempt: Attempt, carried: Carried | null): Promise<Candidate> {
  const { context, run, head, builtOn } = attempt;
  // Asked again when the agent starts. Here it spares the workspace.
  const wait = await modelWait(context.store.db);
  if (wait) throw new SuspendedError(wait);
  const from = await scratchCommit(context, carried?.tree ?? attempt.headTree, head);
  const workplace = await workplaceFor(context, run.task.id, from);
  const saver = new ProgressSaver(context, workplace.workspace, run, {
    head,
    builtOn,
    from,
    rival: attempt.contest?.index,
  });
  try {
    return await converse(attempt, workplace, saver, carried);
  } catch (error) {
    if (error instanceof AgentFailedError) return await failed(attempt, saver, error.message, null);
    await saver.save();
    throw error;
  } finally {
    await saver.close();
    context.inBackground(() => vacate(workplace));
  }
}

/** Several candidates, side by side as far as slots are free. Once one has passed, no other starts a repair round. */
async function compete(attempt: Attempt, runs: TaskRun[], built: Built): Promise<Candidate> {
  const state = { won: false };
  const errors: unknown[] = [];
  const results = await acrossSlots(attempt.context, [...runs.entries()], async ([index, run], host) => {
    const own = {
      ...attempt,
      context: { ...attempt.context, host },
      run,
      refusedHosts: [],
      tried: run.tried,
      contest: { index, state },
    };
    try {
      const result = await work(own, await carryOver(own.context, run, built));
      state.won ||= result.kind === 'task-done';
      return [result];
    } catch (error) {
      errors.push(error);
      return [];
    }
  });
  attempt.context.signal.throwIfAborted();
  const best = bestCandidate(results.flat());
  // A wait or a spent budget is no failure. Each candidate goes on from what it has saved.
  if (!best || (!state.won && errors.length > 0)) throw errors[0];
  return best;
}

/** Has the agent do one task in a workspace of its own, and accepts the patch only on evidence. */
export async function task(context: HostContext, id: string): Promise<Candidate> {
  const approved = approvedOf(context.issue);
  const run = runOf(approved.execution, id);
  if (!run) throw new Error(`${context.issue.id} has no task ${id}`);
  const built = await rebuild(context, approved.branchState);
  await proveBeforeTask(context, run.task);
  const attempt: Attempt = {
    context,
    run,
    head: built.head,
    headTree: await context.mirror.readTreeId(built.head),
    builtOn: built.commits.length,
    conversation: run.conversation,
    refusedHosts: [],
    tried: run.tried,
  };
  const candidates = candidateRuns(run, approved.policy.config.attempts);
  if (candidates.length > 1) return compete(attempt, candidates, built);
  const carried = await carryOver(context, run, built);
  if (run.carried?.finished && carried?.conflicts.length === 0) {
    // It shared files with another task but no lines. If the merged tree holds up, no agent is needed.
    const answer: TaskAnswer = {
      status: 'done',
      findings: run.findings,
      caveats: run.caveats,
      discoveries: [],
      replies: run.replies,
    };
    const { accepted } = await judge(attempt, carried.tree, answer);
    if (accepted) return accepted;
  }
  return work(attempt, carried);
}

/*
 * While a task's patch is checked, the task that would follow it gets its workspace, and Claude Code starts there.
 * No model is asked until that task really starts, on exactly the commit that was foreseen.
 */
import { once } from 'node:events';
import { TaskAnswer } from '../../../schemas/answers.ts';
import type { ResultOf } from '../../../schemas/event.ts';
import { WORKER_SYSTEM } from '../../claude/prompts/worker-prompt.ts';
import { WaitingCli } from '../../claude/waiting-cli.ts';
import { advance } from '../../domain/advance.ts';
import { runOf } from '../../domain/tasks.ts';
import { digest } from '../../environment/check-context.ts';
import { readyWorkspace } from '../../environment/setup.ts';
import type { Workspace } from '../../git/workspace.ts';
import { findIssue } from '../../store/issue-documents.ts';
import { commitTree, rebuild } from './commits.ts';
import { cliSetting, foreseeGrant } from './metered-run.ts';
import { approvedOf, checkContextOf, type HostContext } from './step-context.ts';

/** How long after its predecessor's end a task may still come. It may have gone to another runner or host. */
const KEPT_MS = 30_000;

export interface Workplace {
  workspace: Workspace;
  waiting?: WaitingCli | undefined;
}

/** A result that a task hopes for, with its patch not yet stored. */
interface Hope {
  result: ResultOf<'task-done'>;
  patch: Buffer;
  /** Whether the gate lets the patch through. Until then not even setup may run on it. */
  mayRun: Promise<boolean>;
}

interface Foreseen {
  context: HostContext;
  task: string;
  head: string;
}

interface Offer {
  issueId: string;
  /** Neither rejects: a task that finds nothing makes its own. */
  foreseen: Promise<Foreseen | null>;
  workplace: Promise<Workplace | null>;
  /** Aborts when it is taken, withdrawn or out of time. */
  over: AbortController;
  expiry?: NodeJS.Timeout;
  isTaken: boolean;
}

/** Those of this process, each of one step. */
const offers = new Set<Offer>();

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

/** The first new task that the result would start, and the head that it would start on. */
async function foresee(step: HostContext, { result, patch }: Hope): Promise<Foreseen | null> {
  const { store, mirror, attempt, lease } = step;
  const current = await findIssue(store.db, step.issue.id);
  if (!current) return null;
  const { issue, jobs } = advance(current, {
    type: 'step-finished',
    attempt,
    lease,
    result,
    at: Date.now(),
    actor: 'swell',
  });
  const [task] = jobs.flatMap((job) => (job.kind === 'step' && job.step.kind === 'task' ? job.step.task : []));
  if (task === undefined) return null;
  const { execution, branchState, policy } = approvedOf(issue);
  const run = runOf(execution, task);
  if (run?.origin !== 'plan' || run.carried || run.conversation || policy.config.attempts > 1) return null;
  const change = branchState.changes.at(-1);
  if (!change || change.patch !== result.change?.patch) return null;
  const context = { ...step, issue };
  const { head: parent } = await rebuild(context, { ...branchState, changes: branchState.changes.slice(0, -1) });
  return { context, task, head: await commitTree(context, await mirror.applyPatch(parent, patch), parent, change) };
}

async function furnish({ context, task, head }: Foreseen): Promise<Workplace> {
  const { config } = approvedOf(context.issue).policy;
  const granting = foreseeGrant(context, config).catch(() => null);
  const workspace = await lastingWorkspace(context, head);
  const setting = { config, role: 'execute', task, workspace, access: 'edit' } as const;
  const start = async (): Promise<WaitingCli | undefined> => {
    const maxBudgetUsd = await granting;
    if (maxBudgetUsd === null) return undefined;
    const expected = { access: setting.access, schema: TaskAnswer, system: WORKER_SYSTEM, maxBudgetUsd };
    return WaitingCli.start({ ...(await cliSetting(context, setting)), ...expected });
  };
  return { workspace, waiting: await start().catch(() => undefined) };
}

export async function vacate({ workspace, waiting }: Workplace): Promise<void> {
  await waiting?.close();
  await workspace.dispose();
}

/** Gives the function to call once it is known whether the patch was accepted. */
export function prepareNextTask(context: HostContext, hope: Hope): (accepted: boolean) => void {
  const over = new AbortController();
  const foreseen = foresee({ ...context, signal: over.signal }, hope).catch(() => null);
  const workplace = foreseen
    .then(async (next) => (next && (await hope.mayRun) ? furnish(next) : null))
    .catch(() => null);
  const offer: Offer = { issueId: context.issue.id, foreseen, workplace, over, isTaken: false };
  offers.add(offer);
  context.inBackground(async (signal) => {
    const ended = AbortSignal.any([signal, over.signal]);
    if (!ended.aborted) await once(ended, 'abort');
    over.abort();
    offers.delete(offer);
    const unused = !offer.isTaken && (await workplace);
    if (unused) await vacate(unused);
  });
  return (accepted) => {
    offer.expiry = setTimeout(() => over.abort(), accepted ? KEPT_MS : 0).unref();
  };
}

/** All that decides what a task's workspace holds, besides its host. */
function contentsOf({ issue }: HostContext, head: string): string {
  const { policy, branchState } = approvedOf(issue);
  return digest([head, policy, branchState.base, branchState.target]);
}

/** The workplace that was prepared for the task on this commit, or else a new one. */
export async function workplaceFor(context: HostContext, task: string, commit: string): Promise<Workplace> {
  for (const offer of [...offers].filter(({ issueId }) => issueId === context.issue.id)) {
    const next = await offer.foreseen;
    if (next?.task !== task) continue;
    clearTimeout(offer.expiry);
    const withdraw = (): void => offer.over.abort();
    const fits =
      next.context.host === context.host && contentsOf(next.context, next.head) === contentsOf(context, commit);
    context.signal.addEventListener('abort', withdraw);
    const workplace = fits && !context.signal.aborted && (await offer.workplace);
    context.signal.removeEventListener('abort', withdraw);
    if (workplace && !offer.over.signal.aborted) {
      offer.isTaken = true;
      withdraw();
      return workplace;
    }
    withdraw();
  }
  return { workspace: await lastingWorkspace(context, commit) };
}

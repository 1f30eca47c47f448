import { InputError } from '../../../schemas/errors.ts';
import type { IssueCommand } from '../../../schemas/event.ts';
import type { Issue } from '../../../schemas/issue.ts';
import type { SlashCommand } from '../../../schemas/slash-command.ts';
import { approvedPlan } from '../../plan-files/approved-plan.ts';
import { writePlan } from '../../plan-files/write.ts';
import { exportText, helpText, queueText, statusReply } from '../../render/replies.ts';
import { currentQueue } from '../sync/reform-queue.ts';
import { loadTarget } from '../sync/report/target.ts';
import { type Context, findKnown, register, say, seenAt, send, snapshotOf } from './context.ts';
import type { Subject } from './delivery.ts';
import { fileNew, importIssues } from './filing.ts';
import { adoptPull, issueOfPull } from './pulls.ts';
import { readThreads, type ThreadChoice } from './threads.ts';

/** Where and when a command was given. */
export interface Setting {
  subject: Subject;
  at: number;
  /** The inline threads that a `fix` given there is about. */
  threads: ThreadChoice;
}

type Steering = Exclude<SlashCommand, { name: 'invalid' | 'new' | 'import' }>;

const ABOUT_PULLS: SlashCommand['name'][] = ['fix', 'verify', 'update'];
const FIRST_WORDS: SlashCommand['name'][] = ['plan', 'run', 'workflow', 'priority', 'after'];

function issueOf(context: Context, { number, isPull }: Subject): Promise<Issue | null> {
  return isPull ? issueOfPull(context, number) : findKnown(context, { number });
}

/** The issue that a command steers. Some commands are the first that Swell hears of it. */
async function steered(context: Context, { name }: SlashCommand, { subject, at }: Setting): Promise<Issue> {
  if (subject.isPull && name === 'workflow')
    throw new InputError('A workflow starts on an issue. Open one, and ask there.');
  const known = await issueOf(context, subject);
  if (subject.isPull && ABOUT_PULLS.includes(name) && (!known || known.adopted)) return adoptPull(context, subject, at);
  if (!subject.open && (FIRST_WORDS.includes(name) || name === 'approve')) {
    throw new InputError(`This ${subject.isPull ? 'pull request' : 'issue'} is closed. Reopen it first.`);
  }
  if (known) return known;
  if (subject.isPull) {
    throw new InputError('Swell has no work on this pull request. `/swell fix` and `/swell verify` start some.');
  }
  if (!FIRST_WORDS.includes(name)) throw new InputError(statusReply(null));
  return register(context, {
    number: subject.number,
    url: subject.url,
    snapshot: await snapshotOf(context, subject, at),
  });
}

async function revision(context: Context, issue: Issue, text: string, choice: ThreadChoice): Promise<IssueCommand> {
  const threads = issue.pull ? await readThreads(context, issue.pull.number, choice) : [];
  // In a thread, the command's words are part of the thread already.
  const asked = choice === 'waiting' ? { source: 'command' as const, text } : { source: 'review' as const, text: '' };
  return { type: 'revise', request: { key: context.key, ...asked, threads, failures: [] }, head: null };
}

async function commandFor(
  context: Context,
  issue: Issue,
  command: Steering,
  setting: Setting,
): Promise<IssueCommand | null> {
  const { subject, at } = setting;
  // A pull request's text is Swell's own report, so there the issue's snapshot stays.
  const snapshot = async (): Promise<Issue['snapshot'] | null> =>
    subject.isPull ? null : snapshotOf(context, subject, at);
  switch (command.name) {
    case 'plan': {
      const { guidance, from, yes: auto } = command;
      const request = { guidance, from: from?.path ?? null, supplement: from?.supplement ?? false, auto };
      return { type: 'plan', snapshot: await snapshot(), request };
    }
    case 'run':
      return { type: 'run', snapshot: await snapshot(), guidance: command.guidance, seenAt: seenAt(context, at) };
    case 'approve':
      return { type: 'approve', solution: command.solution, choice: command.choice, seenAt: seenAt(context, at) };
    case 'workflow':
      return { type: 'plan', snapshot: await snapshot(), request: { workflow: command.workflow, auto: command.yes } };
    case 'dismiss':
      return { type: 'dismiss', choice: command.choice, seenAt: seenAt(context, at) };
    case 'cancel':
      return { type: 'cancel', reason: `Cancelled by ${context.sender}.` };
    case 'priority':
      return { type: 'prioritise', priority: command.priority };
    case 'after':
      if (command.issues.length === 0) return { type: 'depend', add: [], remove: issue.after };
      return { type: 'depend', add: command.issues.map((number) => `#${number}`), remove: [] };
    case 'fix':
      return revision(context, issue, command.text, setting.threads);
    case 'update':
      return { type: 'update', reason: 'asked' };
    case 'pause':
    case 'resume':
    case 'retry':
    case 'verify':
    case 'compact':
      return { type: command.name };
    default:
      return null;
  }
}

async function steer(context: Context, command: Steering, setting: Setting): Promise<null> {
  const issue = await steered(context, command, setting);
  const order = await commandFor(context, issue, command, setting);
  const refusal = order && (await send(context, issue, order)).refusal;
  if (refusal) throw new InputError(refusal);
  return null;
}

async function status(context: Context, subject: Subject): Promise<string> {
  const issue = await issueOf(context, subject);
  return statusReply((issue && (await loadTarget(context.services, issue.id))?.view) ?? null);
}

async function exported(context: Context, subject: Subject): Promise<string> {
  const { plan, results } = approvedPlan(await issueOf(context, subject));
  return exportText([...writePlan(plan, 'tasks-csv', results), ...writePlan(plan, 'task-json', results)]);
}

/** Carries out a command, and gives the reply to it if it needs one. */
async function carryOut(context: Context, command: SlashCommand, setting: Setting): Promise<string | null> {
  switch (command.name) {
    case 'invalid':
      return command.problem;
    case 'help':
      return helpText();
    case 'status':
      return status(context, setting.subject);
    case 'queue':
      return queueText((await currentQueue(context.services, context.client.repository)).queue);
    case 'export':
      return exported(context, setting.subject);
    case 'new':
      return fileNew(context, command, setting.subject);
    case 'import':
      return importIssues(context, command);
    default:
      return steer(context, command, setting);
  }
}

/** For a sender whose permission has been checked. A refusal is thrown as an InputError. */
export async function runCommand(context: Context, command: SlashCommand, setting: Setting): Promise<void> {
  const reply = await carryOut(context, command, setting);
  if (reply) await say(context, setting.subject.number, reply);
}

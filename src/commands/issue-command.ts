import type { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';
import type { IssueCommand } from '../../schemas/event.ts';
import type { Issue, IssueState } from '../../schemas/issue.ts';
import type { Snapshot } from '../../schemas/issue-text.ts';
import { adoptPull, findIssueByPull } from '../engine/deliveries/adopt-pull.ts';
import { fetchSnapshot, findKnown, register, seenAt, send } from '../engine/deliveries/context.ts';
import { statusReply } from '../render/replies.ts';
import { issuesInStates } from '../store/issue-documents.ts';
import type { Command, CommandContext, SlashContext, SlashForm } from './command.ts';
import { type IssueSummary, loadSummaries } from './issue-json.ts';
import { issueLine } from './issue-terminal-text.ts';
import { attendTo, issueByRef, loadScope, sendAsOperator } from './lookup.ts';
import { EXIT, typed } from './terminal.ts';

/** Who gives a command to which issue. */
interface Origin {
  issue: Issue;
  /** A login, or "the operator". */
  sender: string;
  /** When the sender acted: the command cannot approve what is newer. */
  seenAt: number;
}

/** Which issue a slash command takes: one that Swell knows, an open one, any open one, or any pull request too. */
type Reach = 'known' | 'open' | 'new' | 'pull';

interface IssueSlash<Args> extends Omit<SlashForm<Args>, 'run'> {
  reach?: Reach;
  event(args: Args, origin: Origin, context: SlashContext): IssueCommand | Promise<IssueCommand>;
}

/** The issue that the commented issue or pull request stands for, if Swell has one. */
export function findSubject(context: SlashContext): Promise<Issue | null> {
  const { number, isPull } = context.subject;
  return isPull ? findIssueByPull(context, number) : findKnown(context, { number });
}

/** A pull request's text is Swell's own report, so there the issue's snapshot stays. */
export async function loadSnapshot(context: SlashContext): Promise<Snapshot | null> {
  return context.subject.isPull ? null : fetchSnapshot(context, context.subject, context.at);
}

async function reachIssue(context: SlashContext, reach: Reach): Promise<Issue> {
  const { subject, at } = context;
  const known = await findSubject(context);
  if (subject.isPull && reach === 'pull' && (!known || known.adopted)) return adoptPull(context, subject, at);
  if (!subject.open && (reach === 'open' || reach === 'new')) {
    throw new InputError(`This ${subject.isPull ? 'pull request' : 'issue'} is closed. Reopen it first.`);
  }
  if (known) return known;
  if (subject.isPull) {
    throw new InputError('Swell has no work on this pull request. `/swell fix` and `/swell verify` start some.');
  }
  if (reach !== 'new') throw new InputError(statusReply(null));
  const { number, url } = subject;
  return register(context, { number, url, snapshot: await fetchSnapshot(context, subject, at) });
}

/** A slash form that sends one event to the issue on which it is given. */
export function issueSlash<Args>({ reach = 'known', event, ...form }: IssueSlash<Args>): SlashForm<Args> {
  return {
    ...form,
    async run(context, args) {
      const issue = await reachIssue(context, reach);
      const origin = { issue, sender: context.sender, seenAt: seenAt(context, context.at) };
      const { refusal } = await send(context, issue, await event(args, origin, context));
      if (refusal) throw new InputError(refusal);
      return null;
    },
  };
}

interface Selection {
  id?: string;
  all?: boolean;
  repo?: string;
}

/** The same for one issue as for many. One issue that is refused is an error. */
export interface Applied {
  issues: IssueSummary[];
  refused: { id: string; reason: string }[];
}

async function select(context: CommandContext, { id, all, repo }: Selection, states: IssueState[]): Promise<Issue[]> {
  if (Boolean(id) === Boolean(all)) throw new InputError('Give either one issue or --all.');
  if (id) return [await issueByRef(context, { id, repo })];
  const issues: Issue[] = [];
  for (const repository of await loadScope(context, repo)) {
    issues.push(...(await issuesInStates(context.store.db, states, repository.id)));
  }
  return issues;
}

function appliedText({ issues, refused }: Applied): string {
  const lines = [
    ...issues.map(issueLine),
    ...refused.map(({ id, reason }) => `${id} was left alone: ${typed(reason)}`),
  ];
  return lines.join('\n') || typed('No issue is in a state for that. `swell issue list` shows their states.');
}

type OwnInput<Input extends z.ZodObject> = Omit<z.output<Input>, keyof Selection>;

/** A command that sends one event to an issue, or with `all` to many, oldest first. It has every form. */
export function defineIssueCommand<Input extends z.ZodObject>(definition: {
  summary: string;
  /** Holds `ONE_ISSUE` or `oneOrAll(…)`. */
  input: Input;
  /** Those after the issue. */
  operands?: string[];
  /** What `all` selects. */
  states?: IssueState[];
  /** Whether the event can start work, which then needs a runner. */
  needsRunner: boolean;
  /** It may refuse the issue by throwing an `InputError`. */
  event(input: OwnInput<Input>, origin: Origin): IssueCommand;
  slash?: Omit<IssueSlash<OwnInput<Input>>, 'event'>;
}): Command<Input, Applied> {
  const { summary, input, operands = [], states = [], needsRunner, event, slash } = definition;
  return {
    summary,
    permission: 'write',
    input,
    async run(context, given) {
      const origin = { sender: 'the operator', seenAt: Date.now() };
      const issues = await select(context, given, states);
      if (needsRunner) await attendTo(context, issues);
      const done: string[] = [];
      const refused: Applied['refused'] = [];
      for (const issue of issues) {
        try {
          done.push((await sendAsOperator(context, issue.id, event(given, { ...origin, issue }))).id);
        } catch (error) {
          if (!given.all || !(error instanceof InputError)) throw error;
          refused.push({ id: issue.id, reason: error.message });
        }
      }
      return { issues: await loadSummaries(context.store.db, done), refused };
    },
    cli: {
      operands: ['id', ...operands],
      text: appliedText,
      exitCode: ({ refused }) => (refused.length > 0 ? EXIT.failed : EXIT.done),
    },
    mcp: true,
    slash: slash && issueSlash({ ...slash, event }),
  };
}

import { z } from 'zod';
import type { EventBody } from '../../schemas/event.ts';
import type { IssueState } from '../../schemas/issue.ts';
import { STATE_NAMES } from '../../schemas/state-names.ts';
import { dollars, usd } from '../render/layout.ts';
import { shortened, shortTime, table } from '../render/terminal-table.ts';
import { readEvents, readTranscript, type TranscriptRow } from '../store/issue-history.ts';
import { type CostRow, readCosts } from '../store/statistics.ts';
import { readEventBody } from '../store/upgrade.ts';
import { type CommandContext, defineCommand } from './command.ts';
import { limitField, ONE_ISSUE, OptionalIssue, RepoOrEvery } from './input-fields.ts';
import { isoTime, loadSummaries, repositoryNames } from './issue-json.ts';
import { idsInScope, issueByRef, numberedRef, unknownTask } from './lookup.ts';

const DAY_MS = 24 * 3600_000;

interface LoggedEvent {
  seq: number;
  at: string;
  issue_id: string;
  type: string;
  actor: string;
  /** The issue's state afterwards. */
  state: string;
  detail: string | null;
  refusal: string | null;
}

interface EventPage {
  events: LoggedEvent[];
  next_before: number | null;
}

interface TranscriptPage {
  lines: (Omit<TranscriptRow, 'at'> & { at: string })[];
  next_after: number | null;
}

interface Costs {
  by: string;
  rows: (CostRow & { title: string | null })[];
  total_rows: number;
  total_usd: number;
}

function detailOf(event: EventBody): string | null {
  switch (event.type) {
    case 'step-finished':
      return event.result.kind === 'suspended' ? event.result.suspension.reason : event.result.kind;
    case 'placed':
      if (!event.placement) return 'asked for its place anew';
      return event.placement.kind === 'go' ? 'may start' : event.placement.reason;
    case 'cancel':
      return event.reason;
    case 'reply':
      return event.text;
    case 'retry':
      return event.hint ?? null;
    case 'plan':
      return event.request.guidance || null;
    case 'prioritise':
      return `priority ${event.priority}`;
    case 'depend':
      return [...event.add.map((ref) => `after ${ref}`), ...event.remove.map((ref) => `not after ${ref}`)].join(', ');
    case 'pull-changed':
      return `#${event.number} is ${event.state}`;
    default:
      return null;
  }
}

/** A deleted issue has only its id left. */
async function loggedIssueId(context: CommandContext, id: string, repo: string | undefined): Promise<string> {
  const issueId = id.toUpperCase();
  const logged = !numberedRef(id) && (await readEvents(context.store.db, { issueId, limit: 1 })).length > 0;
  return logged ? issueId : (await issueByRef(context, { id, repo })).id;
}

function logText({ events, next_before }: EventPage): string {
  if (events.length === 0) return 'No events.';
  const rows = events.map(({ seq, at, issue_id, type, actor, state, detail, refusal }) => {
    const said = shortened(refusal ? `refused: ${refusal}` : (detail ?? ''));
    return [seq, shortTime(at), issue_id, actor, type, STATE_NAMES[state as IssueState] ?? state, said];
  });
  const earlier = next_before === null ? '' : `\nEarlier ones: --before ${next_before}`;
  return table(['NO', 'TIME', 'ISSUE', 'ACTOR', 'EVENT', 'STATE', 'DETAIL'], rows) + earlier;
}

export const eventLog = defineCommand({
  summary: 'Show the latest events of one issue, or of all',
  permission: 'read',
  input: z.strictObject({
    id: OptionalIssue,
    repo: RepoOrEvery,
    limit: limitField(50),
    before: z.int().min(1).optional().describe('Only events before the one with this number'),
  }),
  async run(context, { id, repo, limit, before }): Promise<EventPage> {
    const scope = id
      ? { issueId: await loggedIssueId(context, id, repo) }
      : { repositoryIds: await idsInScope(context, repo) };
    const rows = await readEvents(context.store.db, { ...scope, before, limit: limit + 1 });
    const events = rows.slice(-limit).map(({ seq, at, issue_id, type, actor, state, refusal, body }) => {
      // The log also holds deletions, which are no event of an issue.
      const detail = type === 'deleted' ? null : detailOf(readEventBody(body));
      return { seq, at: isoTime(at), issue_id, type, actor, state, detail, refusal };
    });
    return { events, next_before: rows.length > limit ? (events[0]?.seq ?? null) : null };
  },
  cli: { operands: ['id'], text: logText },
  mcp: true,
});

function transcriptText({ lines, next_after }: TranscriptPage): string {
  const texts = lines.flatMap(({ run_id, role, task, at, kind, text }, index) => {
    const heading =
      run_id === lines[index - 1]?.run_id ? [] : [`── ${[role, task, shortTime(at)].filter(Boolean).join(' ')}`];
    return [...heading, `${kind}: ${text.replaceAll('\n', '\n  ')}`];
  });
  if (next_after !== null) texts.push(`The rest: --after ${next_after}`);
  return texts.join('\n') || 'No agent has said anything here. Transcripts are kept for 30 days.';
}

export const transcript = defineCommand({
  summary: 'Show what the agents of an issue, or of one task, said and did',
  permission: 'read',
  input: z.strictObject({
    ...ONE_ISSUE,
    task: z.string().optional().describe("A task's id"),
    limit: limitField(500),
    after: z.int().min(0).default(0).describe('Only lines after the one with this number'),
  }),
  async run(context, { task, limit, after, ...ref }): Promise<TranscriptPage> {
    const issue = await issueByRef(context, ref);
    const rows = await readTranscript(context.store.db, { issueId: issue.id, task, after, limit: limit + 1 });
    const isPlanned = issue.execution?.tasks.some((run) => run.task.id === task);
    if (task !== undefined && rows.length === 0 && !isPlanned) throw unknownTask(issue, task);
    const lines = rows.slice(0, limit).map((row) => ({ ...row, at: isoTime(row.at) }));
    return { lines, next_after: rows.length > limit ? (lines.at(-1)?.seq ?? null) : null };
  },
  cli: { operands: ['id', 'task'], text: transcriptText },
  mcp: true,
});

function costText({ by, rows, total_rows, total_usd }: Costs): string {
  if (rows.length === 0) return 'Nothing was spent.';
  const cells = rows.map(({ key, runs, input_tokens, output_tokens, cost_usd, title }) => {
    return [key, dollars(cost_usd), runs, input_tokens, output_tokens, shortened(title ?? '')];
  });
  const headings = [by.toUpperCase(), 'COST', 'RUNS', 'TOKENS IN', 'TOKENS OUT', by === 'issue' ? 'TITLE' : ''];
  const hidden = total_rows > rows.length ? `, with ${total_rows - rows.length} more past --limit` : '';
  return `${table(headings, cells)}\nIn all ${dollars(total_usd)}${hidden}.`;
}

export const cost = defineCommand({
  permission: 'read',
  input: z.strictObject({
    by: z.enum(['issue', 'repository', 'day']).default('issue').describe('What to add up by'),
    repo: RepoOrEvery,
    days: z.int().min(1).max(36_500).optional().describe('Only this many days in UTC, today included'),
    limit: limitField(50),
  }),
  async run(context, { by, repo, days, limit }): Promise<Costs> {
    const { db } = context.store;
    const since = days ? (Math.floor(Date.now() / DAY_MS) - days + 1) * DAY_MS : 0;
    const all = await readCosts(db, { by, since, repositoryIds: await idsInScope(context, repo) });
    const shown = all.slice(0, limit);
    const names = await repositoryNames(db);
    const issues = await loadSummaries(db, by === 'issue' ? shown.map(({ key }) => key) : []);
    const titles = new Map(issues.map(({ id, title }) => [id, title]));
    const rows = shown.map(({ key, ...sums }) => {
      return { key: names.get(key) ?? key, title: titles.get(key) ?? null, ...sums, cost_usd: usd(sums.cost_usd) };
    });
    return { by, rows, total_rows: all.length, total_usd: usd(all.reduce((sum, row) => sum + row.cost_usd, 0)) };
  },
  cli: { text: costText },
  mcp: true,
});

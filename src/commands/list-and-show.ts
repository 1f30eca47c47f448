import { z } from 'zod';
import { IssueState } from '../../schemas/issue.ts';
import { STATE_NAMES } from '../../schemas/state-names.ts';
import { loadTarget } from '../engine/sync/report/target.ts';
import { dollars } from '../render/layout.ts';
import { statusReply } from '../render/replies.ts';
import { shortened, table } from '../render/terminal-table.ts';
import { listIssues } from '../store/issue-list.ts';
import { defineCommand } from './command.ts';
import { limitField, ONE_ISSUE, PriorityField, RepoOrEvery } from './input-fields.ts';
import { findSubject } from './issue-command.ts';
import { type IssueDetail, type IssueSummary, inDetail, loadSummary, summarise } from './issue-json.ts';
import { detailText, placeOf } from './issue-terminal-text.ts';
import { idsInScope, issueByRef } from './lookup.ts';
import { typed } from './terminal.ts';

interface IssuePage {
  issues: (IssueSummary | IssueDetail)[];
  total: number;
  next_offset: number | null;
}

function issueTable(issues: IssueSummary[]): string {
  const rows = issues.map((issue) => {
    const { id, state, priority, cost_usd, title } = issue;
    return [id, STATE_NAMES[state], priority, dollars(cost_usd), placeOf(issue), shortened(title)];
  });
  return table(['ID', 'STATE', 'P', 'COST', 'WHERE', 'TITLE'], rows);
}

function pageText({ issues, total, next_offset }: IssuePage): string {
  if (total > 0 && issues.length === 0) return `There are only ${total}. Give a smaller --offset.`;
  if (issues.length === 0) return typed('No issues. `swell issue new "what should change"` registers one.');
  const details = issues.flatMap((issue) => ('body' in issue ? detailText(issue) : []));
  const more = next_offset === null ? '' : `\n${issues.length} of ${total}. The next ones: --offset ${next_offset}`;
  return (details.length > 0 ? details.join('\n\n────\n\n') : issueTable(issues)) + more;
}

export const list = defineCommand({
  summary: 'List issues, newest first',
  permission: 'read',
  input: z.strictObject({
    repo: RepoOrEvery,
    state: z.array(IssueState).optional().describe('Only issues in these states'),
    priority: PriorityField.optional(),
    search: z.string().optional().describe('Only issues with this text in their title'),
    full: z.boolean().default(false).describe('Give all that `show` gives'),
    limit: limitField(50),
    offset: z.int().min(0).default(0).describe('Skip this many'),
  }),
  async run(context, { repo, state, priority, search, full, limit, offset }): Promise<IssuePage> {
    const { db } = context.store;
    const filter = { repositoryIds: await idsInScope(context, repo), states: state, priority, search };
    const { rows, total } = await listIssues(db, filter, { limit, offset });
    const issues: IssuePage['issues'] = [];
    for (const summary of await summarise(db, rows)) issues.push(full ? await inDetail(db, summary) : summary);
    return { issues, total, next_offset: offset + limit < total ? offset + limit : null };
  },
  cli: { text: pageText },
  mcp: true,
});

export const show = defineCommand({
  summary: 'Show an issue with its plan, tasks and checks',
  permission: 'read',
  input: z.strictObject(ONE_ISSUE),
  async run(context, input): Promise<IssueDetail> {
    const { db } = context.store;
    return inDetail(db, await loadSummary(db, (await issueByRef(context, input)).id));
  },
  cli: { operands: ['id'], text: detailText },
  mcp: true,
  slash: {
    usage: 'status',
    summary: 'Say where the issue stands',
    async run(context) {
      const issue = await findSubject(context);
      return statusReply((issue && (await loadTarget(context.services, issue.id))?.view) ?? null);
    },
  },
});

import { z } from 'zod';
import { IssueState } from '../../schemas/issue.ts';
import { listIssues } from '../store/issue-list.ts';
import { defineAction } from './action.ts';
import { IssueRef, limitField, PriorityField, RepoOrEvery, RepoOrHere } from './fields.ts';
import { issueByRef } from './lookup.ts';
import { idsInScope } from './repositories.ts';
import { type IssueDetail, type IssueSummary, inDetail, summarise, summaryOf } from './shapes.ts';

export interface IssuePage {
  issues: (IssueSummary | IssueDetail)[];
  total: number;
  next_offset: number | null;
}

export const listIssuesAction = defineAction({
  summary: 'List issues, newest first',
  effect: 'read',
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
});

export const showIssue = defineAction({
  summary: 'Show an issue with its plan, tasks and checks',
  effect: 'read',
  operands: ['id'],
  input: z.strictObject({ id: IssueRef, repo: RepoOrHere }),
  async run(context, input): Promise<IssueDetail> {
    const { db } = context.store;
    return inDetail(db, await summaryOf(db, (await issueByRef(context, input)).id));
  },
});

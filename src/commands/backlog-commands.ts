import { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';
import { seenAt } from '../engine/deliveries/context.ts';
import { loadBacklogReport } from '../engine/sync/backlog-issue.ts';
import { requestMerges } from '../engine/sync/merge-on-command.ts';
import { type BacklogReport, backlogText, isEmptyReport } from '../render/backlog-report.ts';
import { paragraphs } from '../render/layout.ts';
import { getRepository, listRepositories } from '../store/repositories.ts';
import { defineCommand, OPERATOR } from './command.ts';
import { OptionalIssue, RepoOrEvery, RepoOrHere } from './input-fields.ts';
import { findSubject } from './issue-command.ts';
import { issueByRef, loadScope } from './lookup.ts';
import { typed } from './terminal.ts';

export const status = defineCommand({
  permission: 'read',
  input: z.strictObject({ repo: RepoOrEvery }),
  async run(context, { repo }): Promise<{ repositories: BacklogReport[] }> {
    const reports: BacklogReport[] = [];
    const scope = repo ? await loadScope(context, repo) : await listRepositories(context.store.db);
    for (const repository of scope) reports.push(await loadBacklogReport(context, repository));
    return { repositories: reports.filter((report) => !isEmptyReport(report)) };
  },
  cli: {
    text: ({ repositories }) =>
      repositories.map((report) => backlogText(report, typed)).join('\n\n') || 'Nothing is waiting or running.',
  },
  mcp: true,
});

type Merging = Awaited<ReturnType<typeof requestMerges>>;

function mergingText({ merging, refusal }: Merging): string {
  return paragraphs(
    `Merging ${merging.join(', ')}, in this order, each once GitHub's required checks and reviews allow it.`,
    refusal,
  );
}

export const merge = defineCommand({
  summary: 'Merge all pull requests that are ready, or that of one issue and those that it needs',
  permission: 'write',
  input: z.strictObject({
    id: OptionalIssue,
    repo: RepoOrHere,
    seen_at: z.iso
      .datetime()
      .optional()
      .describe('When the changes were read; what was pushed later is then not merged'),
  }),
  async run(context, { id, repo, seen_at }): Promise<Merging> {
    const issue = id ? await issueByRef(context, { id, repo }) : null;
    // A clone stands for its origin on GitHub, which comes last.
    const repository = issue
      ? await getRepository(context.store.db, issue.repositoryId)
      : (await loadScope(context, repo)).at(-1);
    if (!repository) throw new InputError('Say where to merge: --repo OWNER/NAME.');
    const wish = { issueId: issue?.id ?? null, seenAt: seen_at ? Date.parse(seen_at) : Date.now(), thread: null };
    return requestMerges(context, repository, wish, OPERATOR);
  },
  cli: { operands: ['id'], text: mergingText },
  slash: {
    usage: 'merge [all]',
    summary: 'Merge this pull request and those that it needs, or all that are ready',
    read(argument) {
      const word = argument.trim().split('\n')[0]?.trim().toLowerCase() ?? '';
      if (word !== '' && word !== 'all') throw new InputError('It takes `all`, or nothing.');
      return { all: word === 'all' };
    },
    async run(context, { all }) {
      const { services, client, subject, sender, key } = context;
      const issue = all ? null : await findSubject(context);
      if (!all && (!issue || issue.adopted)) {
        throw new InputError(
          'Swell merges only pull requests of its own. `/swell merge all` merges all that are ready.',
        );
      }
      const wish = { issueId: issue?.id ?? null, seenAt: seenAt(context, context.at), thread: subject.number };
      return mergingText(await requestMerges(services, client.repository, wish, { actor: sender, key }));
    },
  },
});

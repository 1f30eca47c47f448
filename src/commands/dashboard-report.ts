import { z } from 'zod';
import type { Issue } from '../../schemas/issue.ts';
import { repositoryName } from '../../schemas/repository.ts';
import { readPolicy } from '../engine/policy.ts';
import { openMirror } from '../engine/services.ts';
import { loadBacklogReport } from '../engine/sync/backlog-issue.ts';
import { type BacklogReport, isEmptyReport } from '../render/backlog-report.ts';
import { findIssue } from '../store/issue-documents.ts';
import { getRepository, listRepositories } from '../store/repositories.ts';
import { type CommandContext, defineCommand } from './command.ts';

/** Of each list. The board's search reaches the rest. */
const MOST_LISTED = 100;

interface Entry extends Pick<Issue, 'id' | 'state' | 'updatedAt'> {
  label: string;
  title: string;
  reason: string | null;
  /** What can be done to it together with others, without opening it. */
  bulk: 'approve' | 'retry' | null;
  /** The recommended solution, where it can be approved from the list. */
  plan: { summary: string; tasks: number } | null;
}

interface EntryList {
  total: number;
  entries: Entry[];
}

/** `merging`: its merge was asked for, and has not happened yet. */
type Car = BacklogReport['mergeable'][number] & { merging: boolean };

interface RepositoryReport extends Record<'needsPerson' | 'failed' | 'running', EntryList> {
  id: string;
  name: string;
  isLocal: boolean;
  baseBranch: string | null;
  train: Car[];
  costUsd: number;
}

/** Findings take a choice, and a plan from a stranger's text has to be read first. */
function bulkOf({ state, workflowReport, snapshot }: Issue): Entry['bulk'] {
  if (state === 'failed') return 'retry';
  return state === 'planned' && !workflowReport && !snapshot.unreviewed ? 'approve' : null;
}

async function loadList(
  { store }: CommandContext,
  items: { id: string; label: string; title: string; reason: string | null }[],
): Promise<EntryList> {
  const entries: Entry[] = [];
  for (const { id, label, title, reason } of items.slice(0, MOST_LISTED)) {
    const issue = await findIssue(store.db, id);
    if (!issue) continue;
    const { state, updatedAt, proposal } = issue;
    const bulk = bulkOf(issue);
    const solution = bulk === 'approve' ? proposal?.solutions[0] : undefined;
    const plan = solution ? { summary: solution.summary, tasks: solution.tasks.length } : null;
    entries.push({ id, label, title, reason, state, updatedAt, bulk, plan });
  }
  return { total: items.length, entries };
}

export const showReport = defineCommand({
  summary: 'The morning report of every repository that has unfinished work',
  permission: 'read',
  input: z.object({}),
  async run(context): Promise<{ at: string; repositories: RepositoryReport[] }> {
    const { db } = context.store;
    // Taken first, so that a merge that names this time covers nothing that the report did not show.
    const at = new Date().toISOString();
    const repositories: RepositoryReport[] = [];
    for (const repository of await listRepositories(db)) {
      const report = await loadBacklogReport(context, repository);
      if (isEmptyReport(report)) continue;
      const members = await Promise.all(report.mergeable.map(({ id }) => findIssue(db, id)));
      repositories.push({
        id: repository.id,
        name: repositoryName(repository),
        isLocal: repository.kind === 'local',
        baseBranch: members[0]?.policy?.baseBranch ?? null,
        train: report.mergeable.map((car, index) => ({ ...car, merging: Boolean(members[index]?.execution?.merge) })),
        needsPerson: await loadList(context, report.needs_person),
        failed: await loadList(context, report.failed),
        running: await loadList(context, report.running),
        costUsd: report.cost_usd,
      });
    }
    return { at, repositories };
  },
});

/** Apart from the report, because it fetches from GitHub and the report is read at every change. */
export const showMerging = defineCommand({
  summary: 'Whether a repository lets Swell merge on command',
  permission: 'read',
  input: z.object({ repositoryId: z.string() }),
  async run(context, { repositoryId }): Promise<{ allowed: boolean }> {
    const repository = await getRepository(context.store.db, repositoryId);
    if (repository.kind === 'local') return { allowed: false };
    const { config } = await readPolicy(await openMirror(context, repository), repository);
    return { allowed: config.merge !== 'never' };
  },
});

import { existsSync } from 'node:fs';
import { z } from 'zod';
import type { Issue } from '../../../schemas/issue.ts';
import { type Repository, repositoryName } from '../../../schemas/repository.ts';
import { backlogOf } from '../../domain/backlog.ts';
import type { QueueEntry } from '../../domain/queue/queue-entry.ts';
import { trainOf } from '../../domain/train/plan-train.ts';
import { digest } from '../../environment/check-context.ts';
import { issueFiler } from '../../github/filing.ts';
import { isIssueOpen } from '../../github/issues-api.ts';
import { marked } from '../../github/once-marker.ts';
import { type BacklogReport, backlogMarkdown, backlogReport, REPORT_TITLE } from '../../render/backlog-report.ts';
import { readLastWrite, saveLastWrite } from '../../store/github-writes.ts';
import { findIssue, loadIssuesUnderWay, queueEntries } from '../../store/issue-documents.ts';
import { addSyncJob } from '../../store/job-queue.ts';
import { findRepository } from '../../store/repositories.ts';
import { costsOfIssues } from '../../store/statistics.ts';
import { readPolicy } from '../policy.ts';
import { appOf, openMirror, type Services } from '../services.ts';
import { withoutDepartedBranches } from './advance-trains.ts';

const KEY = 'backlog-report';
/** At GitHub's spacing this is one edit in 20 s. */
const SPACINGS_BETWEEN_EDITS = 20;

const Written = z.object({ number: z.int(), digest: z.string() });

/** The local issues whose branches are done and not merged yet. */
async function loadFinished(services: Services, repository: Repository): Promise<Issue[]> {
  const entries = await queueEntries(services.store.db, repository.id);
  if (repository.kind !== 'local' || !existsSync(repository.path) || !entries.some(({ finished }) => finished))
    return [];
  const mirror = await openMirror(services, repository);
  const issues: Issue[] = [];
  for (const baseBranch of new Set(entries.map((entry) => entry.baseBranch))) {
    const base = await mirror.fetchBranch(baseBranch);
    const own = entries.filter((entry) => entry.baseBranch === baseBranch);
    for (const { id, finished } of base ? await withoutDepartedBranches(services, mirror, own, base) : []) {
      const issue = finished && (await findIssue(services.store.db, id));
      if (issue) issues.push(issue);
    }
  }
  return issues;
}

export async function loadBacklogReport(services: Services, repository: Repository): Promise<BacklogReport> {
  const { db } = services.store;
  const issues = [...(await loadIssuesUnderWay(db, repository.id)), ...(await loadFinished(services, repository))];
  const ids = issues.map(({ id }) => id);
  const costUsd = [...(await costsOfIssues(db, ids)).values()].reduce((sum, usd) => sum + usd, 0);
  return backlogReport(repositoryName(repository), backlogOf(issues), costUsd);
}

/** Asks for an edit of the report's issue where there is one, or where the train has grown long enough for one. */
export async function scheduleBacklogIssue(
  { store, settings }: Services,
  repositoryId: string,
  entries: QueueEntry[],
): Promise<void> {
  const written = await readLastWrite(store.db, repositoryId, KEY, Written);
  if (!written && trainOf(entries).length < 2) return;
  // Changes within one interval ask for the same job, and so collapse.
  const interval = Math.max(1000, settings.writeSpacingMs * SPACINGS_BETWEEN_EDITS);
  await addSyncJob(store, {
    kind: 'backlog',
    repositoryId,
    at: written ? Math.ceil(Date.now() / interval) * interval : 0,
  });
}

/** Brings the repository's one report up to date. One that was closed or deleted is left so, and no other is opened. */
export async function syncBacklogIssue(services: Services, repositoryId: string): Promise<void> {
  const { db } = services.store;
  const repository = await findRepository(db, repositoryId);
  if (repository?.kind !== 'github') return;
  const mirror = await openMirror(services, repository);
  await mirror.inTurn(KEY, async () => {
    const { config } = await readPolicy(mirror, repository);
    if (!config.queue.report) return;
    const report = await loadBacklogReport(services, repository);
    const body = backlogMarkdown(report, config.merge === 'on-command');
    const written = await readLastWrite(db, repositoryId, KEY, Written);
    if (written?.digest === digest(body)) return;

    const client = appOf(services).client(repository);
    const { number } = written ?? (await issueFiler(client)({ title: REPORT_TITLE, body, labels: [], key: KEY }));
    if (written) {
      if (client.pace.isBusy && report.running.length > 0) return;
      if (!(await isIssueOpen(client, number))) return;
      await client.octokit.rest.issues.update({ ...client.repo, issue_number: number, body: marked(body, KEY) });
    }
    await saveLastWrite(db, repositoryId, KEY, { number, digest: digest(body) });
  });
}

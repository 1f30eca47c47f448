import { z } from 'zod';
import { InputError } from '../../../../schemas/errors.ts';
import type { Issue } from '../../../../schemas/issue.ts';
import type { RepositoryClient } from '../../../github/client.ts';
import type { IssueView } from '../../../render/view.ts';
import { forgetLastWrite, readLastWrite, saveLastWrite } from '../../../store/github-writes.ts';
import { findIssue } from '../../../store/issue-documents.ts';
import { getRepository } from '../../../store/repositories.ts';
import type { Db } from '../../../store/tables.ts';
import { loadIssueView } from '../../issue-view.ts';
import { appOf, type Services } from '../../services.ts';

/** An issue on GitHub, with what there is to say about it. */
export interface Target {
  db: Db;
  log: Services['log'];
  client: RepositoryClient;
  number: number;
  issue: Issue;
  view: IssueView;
}

/** Null for a local issue. */
export async function loadTarget(services: Services, issueId: string): Promise<Target | null> {
  const { db } = services.store;
  const issue = await findIssue(db, issueId);
  if (!issue || issue.number === null) return null;
  const repository = await getRepository(db, issue.repositoryId);
  if (repository.kind !== 'github') return null;
  const view = await loadIssueView(services, issue, repository);
  return { db, log: services.log, client: appOf(services).client(repository), number: issue.number, issue, view };
}

/** Calls `write` unless this part is known to show `wanted` already. */
export async function reconcile(
  target: Target,
  part: string,
  wanted: string,
  write: () => Promise<void>,
): Promise<void> {
  const { db, issue } = target;
  if ((await readLastWrite(db, issue.id, part, z.string())) === wanted) return;
  // After a write that was cut short, nobody knows what GitHub shows.
  await forgetLastWrite(db, issue.id, part);
  await write();
  await saveLastWrite(db, issue.id, part, wanted);
}

/** What GitHub refuses for good has nowhere to be reported but the log, and must not be tried without end. */
export async function loggingRefusal(
  { log }: Pick<Services, 'log'>,
  issueId: string,
  write: () => Promise<void>,
): Promise<void> {
  try {
    await write();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    log.warn({ issue: issueId }, `GitHub could not be brought up to date. ${error.message}`);
  }
}

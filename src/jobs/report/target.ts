import { z } from 'zod';
import { InputError } from '../../../schemas/errors.ts';
import type { Issue } from '../../../schemas/issue.ts';
import type { RepositoryClient } from '../../github/client.ts';
import type { IssueView } from '../../report/view.ts';
import { findIssue } from '../../store/issues.ts';
import { deleteMemo, readMemo, writeMemo } from '../../store/memos.ts';
import { getRepository } from '../../store/repositories.ts';
import type { Db } from '../../store/tables.ts';
import { appOf, type Services } from '../services.ts';
import { viewOf } from '../view.ts';

/** An issue on GitHub, with what there is to say about it. */
export interface Target {
  db: Db;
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
  const view = await viewOf(services, issue, repository);
  return { db, client: appOf(services).client(repository), number: issue.number, issue, view };
}

/** Calls `write` unless this part is known to show `wanted` already. */
export async function reconcile(
  target: Target,
  part: string,
  wanted: string,
  write: () => Promise<void>,
): Promise<void> {
  const key = `report/${target.issue.id}/${part}`;
  if ((await readMemo(target.db, key, z.string())) === wanted) return;
  // After a write that was cut short, nobody knows what GitHub shows.
  await deleteMemo(target.db, key);
  await write();
  await writeMemo(target.db, key, wanted);
}

/** What GitHub refuses for good has nowhere to be reported but the log, and must not be tried without end. */
export async function loggingRefusal({ log }: Services, issueId: string, write: () => Promise<void>): Promise<void> {
  try {
    await write();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    log.warn({ issue: issueId }, `GitHub could not be brought up to date. ${error.message}`);
  }
}

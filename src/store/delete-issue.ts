import { sql } from 'kysely';
import { InputError } from '../../schemas/errors.ts';
import { type Issue, issueLabel } from '../../schemas/issue.ts';
import { itsStateIs } from '../../schemas/state-names.ts';
import { lockIssue } from './issue-documents.ts';
import { enqueue } from './job-queue.ts';
import { signal } from './signals.ts';
import type { Store } from './store.ts';
import type { Db } from './tables.ts';
import { readIssueDocument } from './upgrade.ts';

/** On GitHub, an issue that vanished midway would leave its comment and labels saying that work goes on. */
function isAtRest({ number, state, active }: Issue): boolean {
  return active.length === 0 && (number === null || ['registered', 'completed', 'cancelled'].includes(state));
}

async function unfinishedDependant(db: Db, { id, repositoryId }: Issue): Promise<Issue | undefined> {
  const mentions = await db
    .selectFrom('issues')
    .select('document')
    .where('repository_id', '=', repositoryId)
    .where('state', 'not in', ['completed', 'cancelled'])
    .where(sql<boolean>`strpos(document, ${id}) > 0`)
    .execute();
  return mentions.map(({ document }) => readIssueDocument(document)).find(({ after }) => after.includes(id));
}

/** The event log and the costs stay, so that the audit trail and the day's budget hold. */
export function removeIssue(store: Store, id: string, actor: string): Promise<void> {
  return store.db.transaction().execute(async (transaction) => {
    const issue = await lockIssue(transaction, id);
    if (!issue) return;
    if (!isAtRest(issue)) {
      throw new InputError(
        `${issueLabel(issue)} is not finished: ${itsStateIs(issue.state)}. Cancel it first: swell issue cancel ${id}`,
      );
    }
    const dependant = await unfinishedDependant(transaction, issue);
    if (dependant) {
      throw new InputError(
        `${dependant.id} comes after ${id}. Delete that first, or free it: swell issue edit ${dependant.id} --not-after ${id}`,
      );
    }
    const runs = transaction.selectFrom('agent_runs').select('id').where('issue_id', '=', id);
    await transaction.deleteFrom('activity').where('run_id', 'in', runs).execute();
    await transaction.deleteFrom('github_writes').where('issue_id', '=', id).execute();
    await transaction.deleteFrom('own_commits').where('issue_id', '=', id).execute();
    await transaction.deleteFrom('issues').where('id', '=', id).execute();
    await transaction
      .insertInto('events')
      .values({ issue_id: id, type: 'deleted', actor, at: Date.now(), state: issue.state, body: '{"type":"deleted"}' })
      .execute();
    await enqueue(store.boss, transaction, [{ kind: 'queue', repositoryId: issue.repositoryId }]);
    await signal(transaction, { kind: 'issue', issueId: id });
  });
}

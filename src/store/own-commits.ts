import type { Db } from './tables.ts';

/**
 * The commits that Swell made for an issue. A commit's author would not tell: when a maintainer merges one
 * of Swell's pull requests into the branch of another, GitHub names the bot too.
 */
export async function ownCommits(db: Db, issueId: string): Promise<Set<string>> {
  const rows = await db.selectFrom('own_commits').select('sha').where('issue_id', '=', issueId).execute();
  return new Set(rows.map(({ sha }) => sha));
}

/** Before the push, so that a crash after it leaves no stranger on the branch. */
export async function recordOwnCommits(db: Db, issueId: string, commits: string[]): Promise<void> {
  if (commits.length === 0) return;
  await db
    .insertInto('own_commits')
    .values(commits.map((sha) => ({ issue_id: issueId, sha })))
    .onConflict((conflict) => conflict.doNothing())
    .execute();
}

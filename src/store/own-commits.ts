import { z } from 'zod';
import { readCache, writeCache } from './cache.ts';
import type { Db } from './tables.ts';

/**
 * The commits that Swell made for an issue. A commit's author would not tell: when a maintainer merges one
 * of Swell's pull requests into the branch of another, GitHub names the bot too.
 */
export async function ownCommits(db: Db, issueId: string): Promise<Set<string>> {
  return new Set(await readCache(db, `own-commits:${issueId}`, z.array(z.string())));
}

/** Before the push, so that a crash after it leaves no stranger on the branch. */
export async function recordOwnCommits(db: Db, issueId: string, commits: string[]): Promise<void> {
  if (commits.length === 0) return;
  await writeCache(db, `own-commits:${issueId}`, [...new Set([...(await ownCommits(db, issueId)), ...commits])]);
}

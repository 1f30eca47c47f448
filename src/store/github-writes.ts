import type { z } from 'zod';
import type { Db } from './tables.ts';

/** What was last written to GitHub for one part of an issue, such as its comment or its label. Null if unknown. */
export async function readLastWrite<T>(db: Db, issueId: string, part: string, schema: z.ZodType<T>): Promise<T | null> {
  const query = db.selectFrom('github_writes').select('value').where('issue_id', '=', issueId).where('part', '=', part);
  const row = await query.executeTakeFirst();
  return row ? schema.parse(JSON.parse(row.value)) : null;
}

export async function saveLastWrite(db: Db, issueId: string, part: string, written: unknown): Promise<void> {
  const value = JSON.stringify(written);
  await db
    .insertInto('github_writes')
    .values({ issue_id: issueId, part, value })
    .onConflict((conflict) => conflict.columns(['issue_id', 'part']).doUpdateSet({ value }))
    .execute();
}

export async function forgetLastWrite(db: Db, issueId: string, part: string): Promise<void> {
  await db.deleteFrom('github_writes').where('issue_id', '=', issueId).where('part', '=', part).execute();
}

import { type RawBuilder, sql } from 'kysely';
import type { Db } from './tables.ts';

// Most deliveries are about things that Swell has no part in. Each answer here is one probe that parses no document.

async function holds(db: Db, condition: RawBuilder<boolean>): Promise<boolean> {
  const { rows } = await sql<{ holds: boolean }>`select ${condition} as holds`.execute(db);
  return rows[0]?.holds ?? false;
}

/** An issue or pull request that is stored, or that a delivery waiting in its lane may yet bring. */
export function isFollowed(db: Db, repositoryId: string, number: number, lane: string): Promise<boolean> {
  return holds(
    db,
    sql`exists (select from issues where repository_id = ${repositoryId} and number = ${number})
      or exists (select from issues where repository_id = ${repositoryId} and pull_number = ${number})
      or exists (select from deliveries where lane = ${lane} and processed_at is null)`,
  );
}

/** Whether a push, a pull request or a CI result in the repository could concern an issue's branch. */
export function hasLiveBranch(db: Db, repositoryId: string): Promise<boolean> {
  return holds(
    db,
    sql`exists (select from issues where repository_id = ${repositoryId} and branch is not null and state <> 'completed')`,
  );
}

export function hasRepository(db: Db, id: string): Promise<boolean> {
  return holds(db, sql`exists (select from repositories where id = ${id})`);
}

export function hasDelivery(db: Db, guid: string): Promise<boolean> {
  return holds(db, sql`exists (select from deliveries where guid = ${guid})`);
}

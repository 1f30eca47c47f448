import { type RawBuilder, sql } from 'kysely';
import type { Db } from './tables.ts';

// Most deliveries are about things that Swell has no part in. Each answer here is one probe that parses no document.

async function holds(db: Db, condition: RawBuilder<boolean>): Promise<boolean> {
  const { rows } = await sql<{ holds: boolean }>`select ${condition} as holds`.execute(db);
  return rows[0]?.holds ?? false;
}

export interface Probe {
  repositoryId: string;
  number: number;
  partitionKey: string;
}

/** The partition keys of those issues and pull requests that are stored, or that a waiting delivery may yet bring. */
export async function followedPartitions(db: Db, probes: Probe[]): Promise<Set<string>> {
  const { rows } = await sql<{ partitionKey: string }>`
    select probe."partitionKey"
    from json_to_recordset(${JSON.stringify(probes)}::text::json) as probe ("repositoryId" text, number int, "partitionKey" text)
    where coalesce(
      (select true from issues where repository_id = probe."repositoryId" and number = probe.number limit 1),
      (select true from issues where repository_id = probe."repositoryId" and pull_number = probe.number limit 1),
      (select true from deliveries where partition_key = probe."partitionKey" and processed_at is null limit 1))`.execute(
    db,
  );
  return new Set(rows.map(({ partitionKey }) => partitionKey));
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

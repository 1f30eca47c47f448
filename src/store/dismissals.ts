import { createHash } from 'node:crypto';
import { sql } from 'kysely';
import { Dismissal } from '../../schemas/workflows.ts';
import { writeCache } from './cache.ts';
import type { Db } from './tables.ts';

function prefixOf(repositoryId: string): string {
  return `dismissed/${repositoryId}/`;
}

/** Each has a row of its own, so that two issues can dismiss at once. */
export function saveDismissal(db: Db, repositoryId: string, finding: Dismissal): Promise<void> {
  const dismissal = Dismissal.parse(finding);
  const digest = createHash('sha256').update(JSON.stringify(dismissal)).digest('hex');
  return writeCache(db, prefixOf(repositoryId) + digest, dismissal);
}

export async function loadDismissals(db: Db, repositoryId: string): Promise<Dismissal[]> {
  const rows = await db
    .selectFrom('memos')
    .select('value')
    .where(sql<boolean>`starts_with(key, ${prefixOf(repositoryId)})`)
    .execute();
  return rows.map(({ value }) => Dismissal.parse(JSON.parse(value)));
}

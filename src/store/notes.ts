import { createHash } from 'node:crypto';
import { RepositoryNote } from '../../schemas/repository.ts';
import type { Lesson } from '../domain/lessons.ts';
import type { Db } from './tables.ts';

const KEPT_NOTES = 40;

/** Oldest first, and always in the same order. */
export async function loadNotes(db: Db, repositoryId: string): Promise<RepositoryNote[]> {
  const query = db.selectFrom('notes').select('document').where('repository_id', '=', repositoryId);
  const rows = await query.orderBy('at').orderBy('id').execute();
  return rows.map(({ document }) => RepositoryNote.parse(JSON.parse(document)));
}

export async function deleteNotes(db: Db, repositoryId: string, notes: RepositoryNote[]): Promise<void> {
  const ids = notes.map(({ id }) => id);
  if (ids.length > 0)
    await db.deleteFrom('notes').where('repository_id', '=', repositoryId).where('id', 'in', ids).execute();
}

/** The oldest notes give way. */
export async function saveLessons(
  db: Db,
  repositoryId: string,
  lessons: Lesson[],
  origin: Pick<RepositoryNote, 'pull' | 'issue' | 'at'>,
): Promise<void> {
  if (lessons.length === 0) return;
  // In one order, so that two merges at once cannot each wait for a row that the other holds.
  for (const { subject, kind, text } of lessons.toSorted((a, b) => a.subject.localeCompare(b.subject, 'en'))) {
    const id = createHash('sha256').update(subject).digest('hex').slice(0, 8);
    const row = { at: origin.at, document: JSON.stringify({ id, kind, text, ...origin }) };
    await db
      .insertInto('notes')
      .values({ repository_id: repositoryId, id, ...row })
      .onConflict((conflict) => conflict.columns(['repository_id', 'id']).doUpdateSet(row))
      .execute();
  }
  await deleteNotes(db, repositoryId, (await loadNotes(db, repositoryId)).slice(0, -KEPT_NOTES));
}

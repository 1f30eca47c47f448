import { Repository } from '../../schemas/repository.ts';
import type { Db } from './tables.ts';

export async function saveRepository(db: Db, repository: Repository): Promise<void> {
  const document = JSON.stringify(repository);
  await db
    .insertInto('repositories')
    .values({ id: repository.id, document })
    .onConflict((conflict) =>
      conflict.column('id').doUpdateSet({ document }).where('repositories.document', '!=', document),
    )
    .execute();
}

export async function findRepository(db: Db, id: string): Promise<Repository | null> {
  const row = await db.selectFrom('repositories').select('document').where('id', '=', id).executeTakeFirst();
  return row ? Repository.parse(JSON.parse(row.document)) : null;
}

/** For an id that came from a stored issue. */
export async function getRepository(db: Db, id: string): Promise<Repository> {
  const repository = await findRepository(db, id);
  if (!repository) throw new Error(`The repository ${id} is not stored`);
  return repository;
}

export async function listRepositories(db: Db): Promise<Repository[]> {
  const rows = await db.selectFrom('repositories').select('document').orderBy('id').execute();
  return rows.map((row) => Repository.parse(JSON.parse(row.document)));
}

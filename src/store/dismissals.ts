import { createHash } from 'node:crypto';
import { Dismissal } from '../../schemas/workflows.ts';
import type { Db } from './tables.ts';

/** Each has a row of its own, so that two issues can dismiss at once. */
export async function saveDismissal(db: Db, repositoryId: string, finding: Dismissal): Promise<void> {
  const document = JSON.stringify(Dismissal.parse(finding));
  const digest = createHash('sha256').update(document).digest('hex');
  await db
    .insertInto('dismissals')
    .values({ repository_id: repositoryId, digest, document })
    .onConflict((conflict) => conflict.doNothing())
    .execute();
}

export async function loadDismissals(db: Db, repositoryId: string): Promise<Dismissal[]> {
  const rows = await db.selectFrom('dismissals').select('document').where('repository_id', '=', repositoryId).execute();
  return rows.map(({ document }) => Dismissal.parse(JSON.parse(document)));
}

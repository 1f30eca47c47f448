import { z } from 'zod';
import type { Db } from './tables.ts';

const GONE_AFTER_MS = 20_000;

const RunnerStatus = z.object({
  id: z.string(),
  startedAt: z.number(),
  hosts: z.array(
    z.object({
      name: z.string(),
      slots: z.number(),
      busy: z.number(),
      healthy: z.boolean(),
      sandboxed: z.boolean(),
      problem: z.string().nullable(),
    }),
  ),
});
export type RunnerStatus = z.infer<typeof RunnerStatus>;

export async function saveRunner(db: Db, status: RunnerStatus): Promise<void> {
  const row = { seen_at: Date.now(), document: JSON.stringify(status) };
  await db
    .insertInto('runners')
    .values({ id: status.id, ...row })
    .onConflict((conflict) => conflict.column('id').doUpdateSet(row))
    .execute();
}

export async function removeRunner(db: Db, id: string): Promise<void> {
  await db.deleteFrom('runners').where('id', '=', id).execute();
}

export async function liveRunners(db: Db): Promise<RunnerStatus[]> {
  const query = db.selectFrom('runners').select('document').orderBy('id');
  const rows = await query.where('seen_at', '>', Date.now() - GONE_AFTER_MS).execute();
  return rows.map((row) => RunnerStatus.parse(JSON.parse(row.document)));
}

import type { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { sql } from 'kysely';
import { BACKED_UP, BACKUP_VERSION, type BackupHeader } from './backup-file.ts';
import { MIGRATION_NAMES } from './migrations.ts';
import type { Db } from './tables.ts';

type Row = Record<string, unknown>;

function portable(row: Row): Row {
  return row.data instanceof Uint8Array ? { ...row, data: Buffer.from(row.data).toString('base64') } : row;
}

async function* lines(db: Db): AsyncGenerator<string> {
  const migrations = [...MIGRATION_NAMES];
  const header: BackupHeader = { format: 'swell-backup', version: BACKUP_VERSION, created_at: Date.now(), migrations };
  yield `${JSON.stringify(header)}\n`;
  let count = 0;
  for (const [table, { key, page }] of Object.entries(BACKED_UP)) {
    const columns = sql.join(key.map((column) => sql.id(column)));
    let last: Row | undefined;
    do {
      const rest = last ? sql`where (${columns}) > (${sql.join(key.map((column) => last?.[column]))})` : sql``;
      const query = sql<Row>`select * from ${sql.id(table)} ${rest} order by ${columns} limit ${page}`;
      const { rows } = await query.execute(db);
      yield rows.map((row) => `${JSON.stringify({ table, row: portable(row) })}\n`).join('');
      count += rows.length;
      last = rows[page - 1];
    } while (last);
  }
  yield `${JSON.stringify({ rows: count })}\n`;
}

/** Writes the database as it is at one moment. On the embedded one, all else waits meanwhile. */
export function writeBackup(db: Db, destination: Writable): Promise<void> {
  return db.transaction().execute(async (transaction) => {
    await sql`set transaction isolation level repeatable read, read only`.execute(transaction);
    await pipeline(lines(transaction), createGzip(), destination);
  });
}

import { existsSync } from 'node:fs';
import { access, constants, mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { Logger } from 'pino';
import { InputError, messageOf } from '../../../schemas/errors.ts';
import type { Settings } from '../../../schemas/settings.ts';
import { type Connection, connectEmbedded, connectPostgres } from '../../store/connection.ts';
import { withHolder } from '../../store/folder-lock.ts';
import { knownMigrations } from '../../store/migrations.ts';
import { failed, type Outcome, ok } from './finding.ts';

/** Only reads: an older database is upgraded when Swell starts, and not here. */
async function inspect({ db, lock }: Connection, what: string): Promise<Outcome> {
  try {
    return ok((await knownMigrations(db)).length > 0 ? `${what} answers.` : `${what} answers, and is still empty.`);
  } finally {
    await db.destroy();
    await lock?.release();
  }
}

export async function checkDatabase({ databaseUrl, dataDir }: Settings, log: Logger): Promise<Outcome> {
  try {
    await mkdir(dataDir, { recursive: true, mode: 0o700 });
    await access(dataDir, constants.W_OK);
  } catch (error) {
    return failed(`${dataDir} cannot be written to (${messageOf(error)}). Mend that, or change SWELL_DATA_DIR.`);
  }
  if (databaseUrl) return inspect(await connectPostgres(databaseUrl, log), 'PostgreSQL');
  const what = `The embedded database in ${dataDir}`;
  if (await withHolder(dataDir, async (socket) => socket !== null)) return ok(`${what} is held by a running Swell.`);
  if (!existsSync(join(dataDir, 'database'))) return ok(`${what} will be made at the first start.`);
  const connection = await connectEmbedded(dataDir).catch((error: unknown) => {
    if (error instanceof InputError) throw error;
    throw new InputError(
      `${what} does not open (${messageOf(error)}). Use \`swell restore FILE\` with a new SWELL_DATA_DIR.`,
    );
  });
  return inspect(connection, what);
}

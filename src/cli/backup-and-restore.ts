import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { open, rename, rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { InputError, messageOf } from '../../schemas/errors.ts';
import { EXIT, Terminal, typed } from '../commands/terminal.ts';
import { createLogger } from '../settings/logger.ts';
import { readSettings, secretsOf } from '../settings/read-settings.ts';
import { checkBackup } from '../store/backup-file.ts';
import { withSession } from './session.ts';

export async function backup(file: string | undefined, options: { json?: boolean }): Promise<number> {
  const stamp = new Date().toISOString().replace(/[-:]|\.\d+/g, '');
  const path = resolve(file ?? `swell-backup-${stamp}.jsonl.gz`);
  if (existsSync(path)) throw new InputError(`${path} exists, and a backup replaces nothing. Name a new file.`);
  const { serverUrl, databaseUrl, dataDir } = readSettings();
  if (!serverUrl && !databaseUrl && !existsSync(join(dataDir, 'database'))) {
    throw new InputError(
      `There is no database in ${dataDir}. Set SWELL_DATA_DIR or DATABASE_URL as for \`swell serve\`.`,
    );
  }
  // The file gets its name only once it is whole and has been read back.
  const draft = `${path}.${randomUUID().slice(0, 8)}.partial`;
  const handle = await open(draft, 'wx', 0o600).catch((error: unknown) => {
    throw new InputError(
      `${path} cannot be written (${messageOf(error)}). Name a file in a folder that you can write to.`,
    );
  });
  return withSession(options, async ({ client, terminal }) => {
    await pipeline(await client.call('backup', {}), handle.createWriteStream({ flush: true }));
    const counts = await checkBackup(draft);
    await rename(draft, path);
    terminal.result({ path, ...counts }, `Wrote ${path}. Issues: ${counts.issues}. Rows in all: ${counts.rows}.`);
    return EXIT.done;
  }).finally(() => rm(draft, { force: true }));
}

export async function restore(path: string, options: { json?: boolean }): Promise<void> {
  const settings = readSettings();
  if (settings.serverUrl) {
    throw new InputError('A restore opens the database itself. Unset SWELL_URL, and run it where the server runs.');
  }
  // A bad file is refused before any database is made.
  const counts = await checkBackup(path);
  const [{ openStore }, { restoreBackup }] = await Promise.all([
    import('../store/store.ts'),
    import('../store/restore.ts'),
  ]);
  const secrets = secretsOf(settings);
  const store = await openStore({ settings, secrets, log: createLogger({ level: 'warn', secrets }) });
  await restoreBackup(store, path).finally(store.close);
  new Terminal(options.json ?? false).result(
    { path: resolve(path), ...counts },
    `Restored ${path}. Issues: ${counts.issues}. Rows in all: ${counts.rows}. ${typed('`swell serve` continues the work.')}`,
  );
}

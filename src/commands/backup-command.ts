import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createReadStream, createWriteStream } from 'node:fs';
import { mkdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { z } from 'zod';
import { writeBackup } from '../store/write-backup.ts';
import { defineCommand } from './command.ts';

export const backup = defineCommand({
  summary: 'Give the bytes of a backup',
  permission: 'read',
  input: z.strictObject({}),
  async run({ settings, store }): Promise<Readable> {
    // It goes by way of a file, so that a slow reader does not hold the database.
    await mkdir(settings.dataDir, { recursive: true, mode: 0o700 });
    const spool = join(settings.dataDir, `backup-${randomUUID()}.tmp`);
    try {
      await writeBackup(store.db, createWriteStream(spool, { mode: 0o600 }));
      const bytes = createReadStream(spool);
      await once(bytes, 'ready');
      return bytes;
    } finally {
      await rm(spool, { force: true });
    }
  },
});

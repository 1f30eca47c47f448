import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { z } from 'zod';
import { InputError, messageOf } from '../../schemas/errors.ts';
import { MIGRATION_NAMES } from './migrations.ts';
import type { Tables } from './tables.ts';

// A backup is gzipped JSON Lines: a header, one line for each row, and a last line that counts the rows.
// The header names the migrations that the rows' tables had, which is all that a restore needs to upgrade them.

export const BACKUP_VERSION = 2;

/** Runners announce themselves anew, and pending jobs follow from the rest. */
type BackedUpTable = Exclude<keyof Tables, 'runners'>;

/** In the order of their references. A page is smaller where a row can be large. */
export const BACKED_UP: Record<BackedUpTable, { key: string[]; page: number }> = {
  repositories: { key: ['id'], page: 500 },
  issues: { key: ['id'], page: 100 },
  events: { key: ['seq'], page: 200 },
  deliveries: { key: ['seq'], page: 100 },
  patches: { key: ['key'], page: 8 },
  agent_runs: { key: ['id'], page: 1000 },
  activity: { key: ['seq'], page: 1000 },
  issue_counters: { key: ['day'], page: 1000 },
  own_commits: { key: ['issue_id', 'sha'], page: 1000 },
  notes: { key: ['repository_id', 'id'], page: 1000 },
  dismissals: { key: ['repository_id', 'digest'], page: 1000 },
  queues: { key: ['repository_id'], page: 100 },
  github_writes: { key: ['issue_id', 'part'], page: 1000 },
  cursors: { key: ['name'], page: 1000 },
  cache: { key: ['key'], page: 200 },
};

const LONGEST_LINE = 256 * 2 ** 20;

const Versioned = z.looseObject({ format: z.literal('swell-backup'), version: z.int() });
const Header = z.object({ ...Versioned.shape, created_at: z.number(), migrations: z.array(z.string()) });
export type BackupHeader = z.infer<typeof Header>;

const Row = z.object({
  table: z.string(),
  row: z.record(z.string(), z.union([z.string(), z.number(), z.boolean(), z.null()])),
});
export type BackupRow = z.infer<typeof Row>;

const Line = z.union([Row, z.object({ rows: z.int() })]);

export function damaged(path: string, why: string): InputError {
  return new InputError(
    `${path} is damaged or is no backup of Swell (${why}). Use a whole file from \`swell backup\`.`,
  );
}

async function* readLines(path: string): AsyncGenerator<string> {
  let rest = '';
  for await (const chunk of pipeline(createReadStream(path), createGunzip(), () => {}).setEncoding('utf8')) {
    const [first = '', ...others] = chunk.split('\n');
    rest += first;
    if (rest.length > LONGEST_LINE) throw new Error('a line has no end');
    for (const next of others) {
      yield rest;
      rest = next;
    }
  }
  if (rest) throw new Error('its last line is cut short');
}

function parseHeader(path: string, value: unknown): BackupHeader {
  const newer = new InputError(`${path} was written by a newer release of Swell. Upgrade Swell, then restore it.`);
  if (Versioned.parse(value).version > BACKUP_VERSION) throw newer;
  const header = Header.parse(value);
  if (header.migrations.some((name) => !MIGRATION_NAMES.includes(name))) throw newer;
  const inOrder = header.migrations.length > 0 && header.migrations.every((name, at) => name === MIGRATION_NAMES[at]);
  if (!inOrder) throw damaged(path, 'a migration is missing from its first line');
  return header;
}

export function isUnreadable(error: unknown): boolean {
  return error instanceof z.ZodError || error instanceof SyntaxError;
}

function explained(path: string, error: unknown): InputError {
  if (error instanceof InputError) return error;
  if (error instanceof Error && 'syscall' in error) {
    return new InputError(`${path} cannot be read (${error.message}). Check the path and its permissions.`);
  }
  return damaged(path, isUnreadable(error) ? 'a line is unreadable' : messageOf(error));
}

/** Gives the header and then each row. It throws at the end unless the file was whole. */
export async function* readBackup(path: string): AsyncGenerator<BackupHeader | BackupRow> {
  let [rows, expected] = [-1, Number.NaN];
  try {
    for await (const text of readLines(path)) {
      const line = rows < 0 ? parseHeader(path, JSON.parse(text)) : Line.parse(JSON.parse(text));
      if ('rows' in line) expected = line.rows;
      else {
        rows += 1;
        yield line;
      }
    }
  } catch (error) {
    throw explained(path, error);
  }
  if (rows !== expected) throw damaged(path, 'rows are missing');
}

export async function readHeader(path: string): Promise<BackupHeader> {
  for await (const line of readBackup(path)) if ('migrations' in line) return line;
  throw damaged(path, 'it is empty');
}

/** Reads the whole file, and counts what it holds. */
export async function checkBackup(path: string): Promise<{ issues: number; rows: number }> {
  const counts = { issues: 0, rows: 0 };
  for await (const line of readBackup(path)) {
    if (!('table' in line)) continue;
    counts.rows += 1;
    if (line.table === 'issues') counts.issues += 1;
  }
  return counts;
}

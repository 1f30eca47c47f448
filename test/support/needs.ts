import { existsSync, readdirSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import type { TestContext } from 'vitest';

const POSTGRES = '/usr/lib/postgresql';

export function findProgram(name: string) {
  const postgres = existsSync(POSTGRES) ? readdirSync(POSTGRES).map((major) => join(POSTGRES, major, 'bin')) : [];
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', ...postgres];
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

export const SANDBOX_PROGRAMS = process.platform === 'linux' ? ['bwrap', 'socat'] : [];

/** Skips the test, with the reason, where a program is missing. `.ci/run` fails on any skip. */
export function needs(context: TestContext, ...programs: string[]) {
  const missing = programs.filter((name) => !findProgram(name));
  if (missing.length > 0) context.skip(`needs ${missing.join(', ')}`);
}

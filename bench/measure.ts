import { execFileSync } from 'node:child_process';
import { direct } from '../test/support/director.ts';
import { startPostgres } from '../test/support/postgres.ts';
import { startStory } from '../test/support/story.ts';
import type { Env } from '../test/support/swell-process.ts';

/** One line of the report. */
export interface Figure {
  what: string;
  value: string;
  target?: string;
  met?: boolean;
}

export type Stage = ReturnType<typeof direct>;

export const seconds = (ms: number) => `${(ms / 1000).toFixed(2)} s`;
export const times = (ratio: number) => `${ratio.toFixed(2)}×`;

export function percentile(values: number[], share: number) {
  return values.toSorted((one, other) => one - other)[Math.ceil(values.length * share) - 1]!;
}

export const median = (values: number[]) => percentile(values, 0.5);

export async function timed(work: () => unknown) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

export async function repeat<T>(rounds: number, work: (round: number) => Promise<T>) {
  const results: T[] = [];
  for (let round = 0; round < rounds; round++) results.push(await work(round));
  return results;
}

export function residentMb(pid: number) {
  return Math.round(Number(execFileSync('ps', ['-o', 'rss=', '-p', String(pid)], { encoding: 'utf8' })) / 1024);
}

/** A server as it is deployed: the sandbox on, and GitHub's write spacing too. */
export async function onStage<T>(env: Env, work: (stage: Stage) => Promise<T>) {
  const story = await startStory({ env: { SWELL_SANDBOX: 'required', SWELL_WRITE_SPACING_MS: undefined, ...env } });
  try {
    return await work(direct(story));
  } finally {
    await story.swell.kill();
    await story.close();
  }
}

export async function onPostgres<T>(env: Env, work: (stage: Stage) => Promise<T>) {
  const postgres = await startPostgres();
  return onStage({ ...env, DATABASE_URL: postgres.url }, work).finally(() => postgres.stop());
}

import type { Policy } from '../../../schemas/config.ts';
import type { EvalCase } from '../../../schemas/eval.ts';
import type { CheckContext } from '../../environment/check-context.ts';
import type { Mirror } from '../../git/mirror.ts';
import type { HostPool } from '../../host/pool.ts';
import type { Secrets } from '../../settings/secrets.ts';
import { CheckRunner } from '../../verify/check-runner.ts';

export interface Grader {
  pool: HostPool;
  mirror: Mirror;
  policy: Policy;
  secrets: Secrets;
}

/** Runs a case's hidden test on a commit, with its hidden files on top and confined like any check. */
export async function passesHiddenTest(
  { pool, ...parts }: Grader,
  { test, files }: EvalCase,
  head: string,
): Promise<boolean> {
  const { mirror, policy } = parts;
  const commit = await mirror.wrapTree(await mirror.withFiles(head, files), [head]);
  const { signal } = new AbortController();
  const slot = await pool.acquire({ signal });
  const notes = new Map<string, string>();
  const cache: CheckContext['cache'] = {
    get: async (key) => notes.get(key) ?? null,
    set: async (key, value) => void notes.set(key, value),
  };
  const context: CheckContext = { ...parts, host: slot.host, signal, cache, credentials: 'all' };
  const runner = new CheckRunner(context, { commit, base: policy.commit });
  try {
    const { passed, flaky } = await runner.run(test);
    return passed && !flaky;
  } finally {
    await runner.close();
    slot.release();
  }
}

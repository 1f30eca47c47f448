import { createHash } from 'node:crypto';
import type { Settings } from '../../schemas/settings.ts';

/** Sent over the data folder's socket, to the process that holds the embedded database. */
export const RUNNER_DIGEST_HEADER = 'x-swell-runner';

/** Equal for two processes whose agents would be paid for and confined alike. */
export function runnerDigest(settings: Settings): string {
  const { model, sandbox, sandboxPaths, hosts, claudePath, maxIssueUsd, maxDayUsd } = settings;
  const parts = [
    model,
    sandbox,
    sandboxPaths,
    hosts,
    claudePath,
    maxIssueUsd,
    maxDayUsd,
    settings.checkEnv,
    settings.limits,
  ];
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex');
}

import { spawnSync } from 'node:child_process';
import { dirname } from 'node:path';
import { readEnvFile } from './env-file.ts';
import { isSwellVariable } from './variables.ts';

const ONLY_SWELL_HAS = /^(SWELL_\w+|WEBHOOK_SECRET)$/;
const MODEL_ACCESS = /^(ANTHROPIC_\w+|CLAUDE_CODE_OAUTH_TOKEN|GITHUB_TOKEN)$/;
/** The exit codes of `git ls-files --error-unmatch`. */
const GIT = { tracked: 0, untracked: 1 };

/**
 * The part of a `.env` that is meant for Swell. The CLI is run inside users' projects, whose `.env` is theirs:
 * a committed one could send the model key elsewhere, and any could name the project's own database.
 */
export function operatorsEnv(path: string, { PATH, HOME }: Record<string, string>): Record<string, string> {
  const values = readEnvFile(path, isSwellVariable);
  if (Object.keys(values).length === 0) return values;
  const options = { cwd: dirname(path), env: { PATH, HOME }, stdio: 'ignore', timeout: 10_000 } as const;
  const { status } = spawnSync('git', ['-c', 'core.fsmonitor=', 'ls-files', '--error-unmatch', '.env'], options);
  if (status === GIT.tracked) return {};
  if (status !== GIT.untracked || Object.keys(values).some((name) => ONLY_SWELL_HAS.test(name))) return values;
  return Object.fromEntries(Object.entries(values).filter(([name]) => MODEL_ACCESS.test(name)));
}

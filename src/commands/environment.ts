import { z } from 'zod';
import type { Baseline } from '../../schemas/evidence.ts';
import { readPolicy } from '../engine/policy.ts';
import { openMirror } from '../engine/services.ts';
import { recordProof } from '../engine/steps/prove-environment.ts';
import { CACHE_MS } from '../engine/steps/step-context.ts';
import type { CheckContext } from '../environment/check-context.ts';
import { findLocalRepository, userEnv } from '../git/local-repository.ts';
import { runGit } from '../git/run-git.ts';
import { openHostPool } from '../host/pool.ts';
import { baselineText } from '../render/baseline-text.ts';
import { spelledOut } from '../render/text.ts';
import { readCache, writeCache } from '../store/cache.ts';
import { runBaseline } from '../verify/baseline.ts';
import { defineCommand } from './command.ts';
import { localRepository } from './lookup.ts';
import { EXIT } from './terminal.ts';

const UNCOMMITTED = 'Uncommitted changes, also those to .github/swell.yml, were not part of this run.';

export const Folder = z
  .string()
  .min(1)
  .default('.')
  .meta({ description: 'The folder of the repository', folder: 'here' });

type Checked = Baseline & { status: 'passed' | 'fails' | 'cannot-run' | 'no-checks' };

function statusOf({ setup, checks }: Baseline): Checked['status'] {
  const outcomes = [setup, ...checks].map((entry) => entry?.outcome);
  const worst = (['cannot-run', 'fails'] as const).find((outcome) => outcomes.includes(outcome));
  return worst ?? (checks.length > 0 ? 'passed' : 'no-checks');
}

export const check = defineCommand({
  permission: 'write',
  input: z.strictObject({ repo: Folder }),
  readLocally: async ({ repo = '.' }, { systemEnv }) => ({ repo: (await findLocalRepository(repo, systemEnv)).path }),
  async run(context, { repo }): Promise<Checked> {
    const { settings, secrets, store, log } = context;
    const repository = await localRepository(context, repo);
    const mirror = await openMirror(context, repository);
    const policy = await readPolicy(mirror, repository);
    const scoped = (key: string): string => `check:${repository.id}:${key}`;
    const cache: CheckContext['cache'] = {
      get: (key) => readCache(store.db, scoped(key), z.string()),
      set: (key, value) => writeCache(store.db, scoped(key), value, CACHE_MS),
    };
    const onCommand = (command: string): void => context.announce?.(`Running ${spelledOut(command)}`);
    // A runner would ask for a model's key, so the hosts are opened without one.
    const pool = await openHostPool({ settings, sandbox: settings.sandbox ?? 'auto', log });
    try {
      const { signal } = new AbortController();
      const { host } = await pool.acquire({ signal });
      const checking: CheckContext = { host, mirror, policy, secrets, signal, cache, credentials: 'configured' };
      const baseline = await runBaseline({ ...checking, onCommand }, policy.commit, { afresh: true });
      await recordProof(store.db, repository.id, policy, baseline);
      const status = ['--no-optional-locks', '-C', repository.path, 'status', '--porcelain'];
      const dirty = (await runGit(status, { env: userEnv(settings.systemEnv) })).stdout.length > 0;
      return { status: statusOf(baseline), ...baseline, notes: [...baseline.notes, ...(dirty ? [UNCOMMITTED] : [])] };
    } finally {
      await pool.close();
    }
  },
  cli: {
    local: true,
    doing: 'Running the setup and the checks on the last commit',
    text: baselineText,
    exitCode: ({ status }) => (status === 'fails' || status === 'cannot-run' ? EXIT.failed : EXIT.done),
  },
});

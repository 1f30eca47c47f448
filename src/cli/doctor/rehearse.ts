import { randomBytes } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pino } from 'pino';
import { InputError, messageOf } from '../../../schemas/errors.ts';
import type { Settings } from '../../../schemas/settings.ts';
import { readPolicy } from '../../engine/policy.ts';
import { Mirrors } from '../../git/mirror.ts';
import { openGitHubApp } from '../../github/app.ts';
import { findInstalled } from '../../github/installed-repositories.ts';
import { routeFetch } from '../../network/route-fetch.ts';
import { secretsOf } from '../../settings/read-settings.ts';
import { type Finding, failed, warning } from './finding.ts';
import { ACTS, type Act, CLEAN_UP, NotTried, type Rehearsal } from './rehearsal-acts.ts';

export function announcement(name: string): string {
  return `On ${name}, Swell will open an issue, push two scratch branches with one small file, and open a draft pull request between them. It will label, comment, review and check there, mark the pull request as ready, which can notify people, and merge it into the other scratch branch. It then closes the issue and deletes both branches. Its commits ask CI to skip them, but a workflow that reacts to any merged pull request may still run. No model is called.`;
}

/** Makes each kind of call that Swell relies on, and cleans up whatever happens. `signal` skips to the cleaning up. */
export async function rehearse(settings: Settings, name: string, signal: AbortSignal): Promise<Finding[]> {
  const secrets = secretsOf(settings);
  await routeFetch(settings.systemEnv);
  const github = openGitHubApp({ settings, secrets, log: pino({ enabled: false }) });
  const repository = await findInstalled(github, name);
  // A mirror of its own, since a running server may be at work in the one in the data folder.
  const dataDir = await mkdtemp(join(tmpdir(), 'swell-rehearsal-'));
  try {
    const mirror = await new Mirrors({ dataDir, systemEnv: settings.systemEnv, secrets }).open(repository.id, {
      url: repository.cloneUrl,
      token: (access) => github.gitToken(repository, access),
      defaultBranch: repository.defaultBranch,
    });
    const findings: Finding[] = [];
    const policy = await readPolicy(mirror, repository).catch((error: unknown) => {
      const outcome = error instanceof InputError ? warning(error.message) : failed(messageOf(error));
      findings.push({ name: 'configuration', ...outcome });
    });
    const branch = `${policy?.config.pull_request.branch_prefix ?? 'swell/'}0-rehearsal-${randomBytes(3).toString('hex')}`;
    const client = github.client(repository);
    const rehearsal: Rehearsal = { github, client, mirror, branch, signal, startedAt: Date.now(), made: {} };
    const play = async ([act, perform]: Act, advice = ''): Promise<void> => {
      const outcome = await perform(rehearsal).catch((error: unknown) =>
        error instanceof NotTried ? warning(error.message) : failed(`${messageOf(error)}${advice}`),
      );
      findings.push({ name: act, ...outcome });
    };
    for (const act of ACTS) {
      if (signal.aborted) findings.push({ name: act[0], ...failed('Not tried, since the rehearsal was interrupted.') });
      else await play(act);
    }
    for (const act of CLEAN_UP) await play(act, ' Please do this by hand.');
    return findings.map((finding) => ({ ...finding, message: secrets.redact(finding.message) }));
  } finally {
    await rm(dataDir, { recursive: true, force: true });
  }
}

import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pino } from 'pino';
import type { GitHubRepository } from '../../schemas/repository.ts';
import { openGitHubApp } from '../../src/github/app.ts';
import { readSettings, secretsOf } from '../../src/settings/read-settings.ts';
import type { GitHub, Repository } from '../support/github/index.ts';

export function capturedLog() {
  const lines: { level: number; msg: string; err?: unknown }[] = [];
  return { lines, log: pino({ level: 'info' }, { write: (line) => lines.push(JSON.parse(line)) }) };
}

export function settingsFor(env: Record<string, string>, cwd = join(tmpdir(), 'swell-no-such-folder')) {
  return readSettings({ PATH: process.env.PATH, HOME: cwd, SWELL_WRITE_SPACING_MS: '0', ...env }, cwd);
}

export function openApp(github: GitHub, env: Record<string, string> = {}) {
  const settings = settingsFor({ ...github.env, ...env });
  const secrets = secretsOf(settings);
  const { log, lines } = capturedLog();
  return { app: openGitHubApp({ settings, secrets, log }), settings, secrets, log, lines };
}

export const stored = (repo: Repository): GitHubRepository => ({
  kind: 'github',
  id: `github:${repo.id}`,
  githubId: repo.id,
  owner: repo.owner,
  name: repo.name,
  installationId: repo.installationId!,
  cloneUrl: repo.cloneUrl,
  htmlUrl: repo.htmlUrl,
  defaultBranch: repo.defaultBranch,
});

/** The requests that GitHub got while `work` ran. */
export async function requestsDuring(github: GitHub, work: () => Promise<unknown>) {
  const before = github.requests.length;
  await work();
  return github.requests.slice(before);
}

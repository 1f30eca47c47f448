import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { rehearse } from '../../src/cli/doctor/rehearse.ts';
import { type GitHub, type Repository, startGitHub } from '../support/github/index.ts';
import { runSwell } from '../support/swell.ts';
import { settingsFor } from './support.ts';

let github: GitHub;
let status = 200;
const receiver = createServer((_, response) => response.writeHead(status).end());
beforeAll(async () => {
  github = await startGitHub();
  await once(receiver.listen(0, '127.0.0.1'), 'listening');
  github.setWebhookUrl(`http://127.0.0.1:${(receiver.address() as AddressInfo).port}/`);
});
afterEach(() => expect(github.violations).toEqual([]));
afterAll(() => github.close().then(() => void receiver.close()));

function repository() {
  const repo = github.createRepository({ files: { 'a.txt': 'a\n' } });
  repo.reportCheck('main', { conclusion: 'success', log: 'All is well' });
  return repo;
}
const leftOver = (repo: Repository) => [
  ...repo.branches().filter((name) => name !== 'main'),
  ...[...repo.issues(), ...repo.pulls()].filter(({ state }) => state === 'open'),
];

test('`doctor --live` asks first, makes each kind of call, and leaves nothing open', async () => {
  const repo = repository();
  repo.protect('main', { checks: ['Swell'] });
  const tip = repo.sha('main');
  const live = (input: string) =>
    runSwell(['doctor', '--live', repo.fullName, '--json'], { github, input, database: false });
  expect([(await live('n\n')).code, github.writes]).toEqual([3, []]);
  const { code, stdout } = await live('y\n');
  const { checks } = JSON.parse(stdout);
  expect(checks.filter((check: { status: string }) => check.status !== 'ok')).toEqual([]);
  expect([code, repo.issues().length, repo.pulls().length, leftOver(repo)]).toEqual([0, 1, 1, []]);
  expect([repo.pulls()[0]?.merged, repo.sha('main'), stdout.includes('All is well')]).toEqual([true, tip, false]);
  expect(github.requests.map(({ operation }) => operation)).toEqual(
    expect.arrayContaining([
      'actions/download-job-logs-for-workflow-run',
      'checks/list-annotations',
      'pulls/request-reviewers',
      'repos/get-repo-ruleset',
    ]),
  );
});

test('failures are each named, without a secret, and it still cleans up', async () => {
  const repo = repository();
  status = 502;
  github.fail({ path: '/permission', status: 403, message: `Not with ${github.app.webhookSecret}` });
  const findings = await rehearse(settingsFor(github.env), repo.fullName, new AbortController().signal);
  expect(findings.filter((finding) => finding.status !== 'ok')).toMatchObject([
    { name: 'permission', status: 'failed', message: expect.stringContaining('Not with [redacted]') },
    { name: 'deliveries', status: 'failed', message: expect.stringContaining('502') },
  ]);
  expect(leftOver(repo)).toEqual([]);
});

test('what builds on a refused push is not tried', async () => {
  const repo = repository();
  repo.protect('swell/**', { rules: ['creation'] });
  const findings = await rehearse(settingsFor(github.env), repo.fullName, new AbortController().signal);
  const named = (wanted: string) => findings.filter((finding) => finding.status === wanted).map(({ name }) => name);
  expect([named('failed'), named('warning')]).toEqual([
    ['git'],
    ['pull request', 'check', 'review', 'merge', 'deliveries'],
  ]);
  expect(leftOver(repo)).toEqual([]);
});

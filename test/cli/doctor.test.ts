import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { shortfall } from '../../src/cli/doctor/check-app.ts';
import type { Finding } from '../../src/cli/doctor/finding.ts';
import { freePort } from '../support/free-port.ts';
import { type GitHub, startGitHub } from '../support/github/index.ts';
import { type Model, startModel } from '../support/model/index.ts';
import { needs, SANDBOX_PROGRAMS } from '../support/needs.ts';
import { startOffice } from '../support/office.ts';
import { scratchFolder } from '../support/scratch.ts';
import { SSH_PROGRAMS, startSshd } from '../support/sshd.ts';
import { runSwell } from '../support/swell.ts';

let github: GitHub;
let model: Model;
beforeAll(async () => {
  [github, model] = await Promise.all([startGitHub(), startModel()]);
  github.createRepository();
});
afterAll(() => Promise.all([github?.close(), model?.close()]));

const byName = (stdout: string) =>
  Object.fromEntries(
    JSON.parse(stdout).checks.map(({ name, status, message }: Finding) => [
      name.split(' ')[0],
      `${status}: ${message}`,
    ]),
  );

test('a sound installation passes, with its SSH host and its App', async (context) => {
  needs(context, ...SANDBOX_PROGRAMS, ...SSH_PROGRAMS);
  const sshd = await startSshd();
  onTestFinished(() => sshd.stop());
  const { code, stdout } = await runSwell(['doctor', '--json'], { github, model, env: { SWELL_HOSTS: sshd.entry } });
  const fine = expect.stringMatching(/^ok: /);
  // The stand-in checks the key, but has no list of models.
  const unconfirmed = expect.stringMatching(/^warning: .* answers 404/);
  expect(byName(stdout)).toEqual({
    node: fine,
    git: fine,
    claude: fine,
    model: unconfirmed,
    sandbox: fine,
    database: fine,
    host: fine,
    app: fine,
  });
  expect(code).toBe(0);
  expect(github.violations).toEqual([]);
});

test('each failure comes with its fix, and hides no other', async () => {
  const bin = scratchFolder();
  writeFileSync(join(bin, 'git'), '#!/bin/sh\necho git version 2.9.5\n', { mode: 0o755 });
  const closed = await freePort();
  const env = {
    PATH: bin,
    SWELL_SANDBOX: 'off',
    SWELL_CLAUDE_PATH: join(bin, 'git'),
    ANTHROPIC_API_KEY: 'dummy-wrong-key',
    DATABASE_URL: `postgres://swell@127.0.0.1:${closed}/swell`,
    SWELL_HOSTS: `ssh://ada:hunter2@127.0.0.1:${closed}/srv`,
    SWELL_URL: `http://127.0.0.1:${closed}`,
    APP_ID: String(github.app.id + 1),
  };
  const { code, stdout } = await runSwell(['doctor', '--json'], { github, model, env });
  expect(byName(stdout)).toMatchObject({
    git: 'failed: This is git 2.9.5. Install 2.38 or later.',
    claude: expect.stringMatching(/^failed: .*SWELL_CLAUDE_PATH/),
    model: expect.stringMatching(/^failed: .*refuses ANTHROPIC_API_KEY/),
    sandbox: expect.stringMatching(/^warning: .*unconfined/),
    database: expect.stringMatching(/^failed: .*Check DATABASE_URL/),
    host: expect.stringMatching(/^failed: .*holds a password/),
    app: expect.stringMatching(/^failed: .*Check APP_ID/),
    server: expect.stringMatching(/^failed: .*Check SWELL_URL/),
  });
  expect(stdout).not.toContain('hunter2');
  expect(code).toBe(1);
});

test("each way out is tried through the proxy, and a proxy's refusal is told from a certificate's", async (context) => {
  needs(context, 'openssl');
  const port = (url: string) => Number(new URL(url).port);
  const office = await startOffice({ 'github.corp.test': port(github.url), 'llm.corp.test': port(model.url) });
  const sites = { GITHUB_API_URL: 'https://github.corp.test', ANTHROPIC_BASE_URL: 'https://llm.corp.test' };
  const examine = async (env: Record<string, string>) => {
    const all = { ...office.env, ...sites, SWELL_SANDBOX: 'off', SWELL_MEMORY_MB: '4096', ...env };
    const { stdout } = await runSwell(['doctor', '--json'], { github, model, env: all });
    expect(stdout).not.toContain('pr0xy');
    return byName(stdout);
  };
  const through = expect.stringMatching(/^ok: .* through the proxy at 127/);
  expect(await examine({ WEBHOOK_PROXY_URL: 'https://relay.corp.test/channel' })).toMatchObject({
    proxy: `ok: http://${office.address}`,
    authorities: expect.stringMatching(/^ok: .* holds 1 certificate/),
    limits: expect.stringContaining(process.platform === 'linux' ? 'past 4096 MB' : 'cannot be enforced'),
    'github-api': through,
    'github-git': through,
    attachments: through,
    app: expect.stringMatching(/^ok: /),
    model: expect.stringContaining('answers 404'),
    relay: expect.stringMatching(/^failed: .*proxy refuses the connection with 403/),
  });
  const untrusted = expect.stringMatching(/^failed: .*unknown authority/);
  expect(await examine({ NODE_EXTRA_CA_CERTS: join(scratchFolder(), 'missing.pem') })).toMatchObject({
    authorities: expect.stringMatching(/^failed: .*no certificate can be read/),
    attachments: expect.stringMatching(/^warning: .*unknown authority/),
    ...{ 'github-api': untrusted, 'github-git': untrusted, app: untrusted, model: untrusted },
  });
});

test('a mistake in the settings is a finding too', async () => {
  const { code, stdout } = await runSwell(['doctor'], { database: false, env: { SWELL_SLOTS: 'many' } });
  expect(stdout).toMatch(/^FAILED +settings +.*SWELL_SLOTS/m);
  expect(code).toBe(2);
});

test('a permission that is too low is lacking, and one that is higher is not', () => {
  const manifest = {
    default_permissions: { checks: 'write', actions: 'read', issues: 'read' },
    default_events: ['push', 'status'],
  };
  expect(shortfall(manifest, { permissions: { checks: 'read', actions: 'write' }, events: ['push'] })).toEqual([
    'the permission checks: write',
    'the permission issues: read',
    'the event status',
  ]);
});

import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { guideRegistration } from '../../src/server/register.ts';
import { capturedLog, settingsFor } from '../github/support.ts';
import { freePort } from '../support/free-port.ts';
import { type GitHub, startGitHub } from '../support/github/index.ts';
import { scratchFolder } from '../support/scratch.ts';
import { until } from '../support/until.ts';

let github: GitHub;
beforeAll(async () => {
  github = await startGitHub();
});
afterAll(() => github.close());

async function begin(existing?: Buffer, api = github.url) {
  const cwd = scratchFolder();
  if (existing) writeFileSync(join(cwd, '.env'), existing, { mode: 0o644 });
  const env = { GITHUB_API_URL: api, HOST: '127.0.0.1', PORT: String(await freePort()) };
  const { log, lines } = capturedLog();
  const done = guideRegistration(settingsFor(env, cwd), log);
  const start = new URL(await until('the address', () => /http:\S+/.exec(lines[0]?.msg ?? '')?.[0]));
  const key = start.searchParams.get('key')!;
  async function get(path: string, query: Record<string, string>) {
    const response = await fetch(`${start.origin}${path}?${new URLSearchParams(query)}`);
    return { status: response.status, html: await response.text() };
  }
  async function confirm(url: string, organisation = '') {
    const { html } = await get('/setup/confirm', { key, url, organisation });
    const attribute = (name: string) =>
      new RegExp(`${name}="([^"]*)"`).exec(html)![1]!.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code));
    return { action: attribute('action'), manifest: JSON.parse(attribute('value')) };
  }
  async function finish() {
    const page = await get('/setup/done', { code: github.manifestCode(), state: key });
    await done;
    return { page, settings: settingsFor(env, cwd) };
  }
  return { start, key, get, confirm, finish, envFile: join(cwd, '.env') };
}

test('it registers a private App, saves the credentials and frees the port', async () => {
  const flow = await begin();
  expect((await flow.get('/setup', { key: flow.key })).html).toContain('Public address');
  const { action, manifest } = await flow.confirm('swell.example.com/', '@acme');
  expect(action).toBe(`${github.url}/organizations/acme/settings/apps/new?state=${flow.key}`);
  expect(manifest).toMatchObject({
    public: false,
    hook_attributes: { url: 'https://swell.example.com/api/github/webhooks' },
    redirect_url: `${flow.start.origin}/setup/done`,
    default_permissions: { checks: 'write' },
  });

  const { page, settings } = await flow.finish();
  expect(page.html).toContain('/installations/new');
  expect(settings.app).toMatchObject({ appId: github.app.id, webhookSecret: github.app.webhookSecret });
  expect(settings.app!.privateKey.trim()).toBe(github.app.privateKey.trim());
  expect(statSync(flow.envFile).mode & 0o777).toBe(0o600);
  await expect(fetch(flow.start)).rejects.toThrow();
});

test.for(['utf8', 'utf16le'] as const)('what a %s .env held is kept, and a relay is remembered', async (encoding) => {
  const flow = await begin(Buffer.from('\uFEFF# mine\r\nAPP_ID=\r\nSWELL_SLOTS=7', encoding));
  expect((await flow.confirm('https://smee.io/abc')).manifest.hook_attributes.url).toBe('https://smee.io/abc');
  const { settings } = await flow.finish();
  expect(settings).toMatchObject({ slots: 7, webhookProxyUrl: 'https://smee.io/abc', app: { appId: github.app.id } });
  expect(readFileSync(flow.envFile, 'utf8')).toContain('# mine');
  expect(statSync(flow.envFile).mode & 0o777).toBe(0o600);
});

test('a wrong state, a spent code and a bad answer change nothing, and the flow goes on', async () => {
  const flow = await begin();
  const stranger = await flow.get('/setup', {});
  expect([stranger.status, stranger.html.includes(flow.key)]).toEqual([403, false]);
  expect((await flow.get('/setup/done', { code: github.manifestCode(), state: 'é'.repeat(32) })).status).toBe(403);
  expect((await flow.get('/setup/done', { code: 'spent', state: flow.key })).html).toContain('start again');
  expect((await flow.get('/setup/confirm', { key: flow.key, url: 'localhost:3000' })).html).toContain('cannot reach');
  const markup = await flow.get('/setup/confirm', { key: flow.key, url: 'a.example', organisation: '"><b>' });
  expect([markup.status, markup.html.includes('<b>')]).toEqual([400, false]);
  expect(readFileSync(flow.envFile, 'utf8')).toBe('');
  expect((await flow.finish()).page.status).toBe(200);
});

test('a relay is never the homepage, and with no address the App has no webhook', async () => {
  const flow = await begin();
  expect((await flow.confirm('https://smee.io/abc', 'acme')).manifest.url).toBe(`${github.url}/acme`);
  const { manifest } = await flow.confirm('');
  expect([manifest.hook_attributes, manifest.default_events]).toEqual([undefined, undefined]);
  expect((await flow.finish()).settings.webhookProxyUrl).toBeNull();
});

test('an Enterprise Server is asked only for events that it has', async () => {
  const flow = await begin(undefined, `${github.url}/api/v3`);
  const hasEvent = async (version: string) => {
    github.setEnterpriseVersion(version);
    return (await flow.confirm('a.example')).manifest.default_events.includes('issue_dependencies');
  };
  expect([await hasEvent('3.17.4'), await hasEvent('3.18.0'), await hasEvent('3.19.1')]).toEqual([false, false, true]);
  github.setEnterpriseVersion(null);
  await flow.finish();
});

import { afterAll, beforeAll, expect, test } from 'vitest';
import { farewellIssue, scriptFarewell } from '../../support/scripts.ts';
import { type Story, sampleFiles, startStory } from '../../support/story.ts';
import { until } from '../../support/until.ts';

const TOKEN = 'the-admin-token-of-this-test';
const BOARD = '/api/actions/dashboard.board';
const bearer = { authorization: `Bearer ${TOKEN}` };

let story: Story;
beforeAll(async () => {
  story = await startStory({ env: { SWELL_ADMIN_TOKEN: TOKEN } });
});
afterAll(() => story?.close());

const send = (method: string, path: string, headers = {}, body?: string) =>
  fetch(`${story.swell.url}${path}`, { method, headers, body });
const statusOf = async (...request: Parameters<typeof send>) => (await send(...request)).status;
const own = () => ({ origin: story.swell.url });

async function signIn() {
  const response = await send('POST', '/api/session', own(), TOKEN);
  return { cookie: response.headers.get('set-cookie')!.split(';')[0]! };
}

test('data needs the token or a session', async () => {
  for (const headers of [
    own(),
    { authorization: 'Bearer wrong' },
    { ...own(), cookie: `swell_session_${story.env.PORT}=${TOKEN}` },
  ]) {
    expect(await statusOf('POST', BOARD, headers)).toBe(401);
    expect(await statusOf('GET', '/api/events', headers)).toBe(401);
    expect(await statusOf('GET', '/metrics', headers)).toBe(401);
  }
  expect(await statusOf('POST', BOARD, bearer)).toBe(200);
  for (const wrong of ['', 'wrong', `${TOKEN}${' '.repeat(5000)}`]) {
    const response = await send('POST', '/api/session', own(), wrong);
    expect([response.status, response.headers.get('set-cookie')]).toEqual([401, null]);
  }
});

test('a session serves only the own page, and ends on the server at sign-out', async () => {
  const session = await signIn();
  expect(await statusOf('POST', BOARD, { ...session, ...own() })).toBe(200);
  const others = [
    {},
    { origin: 'null' },
    { origin: 'http://127.0.0.1:1' },
    { ...own(), 'sec-fetch-site': 'same-site' },
  ];
  for (const other of others) {
    expect(await statusOf('POST', BOARD, { ...session, ...other })).toBe(403);
    expect(await statusOf('DELETE', '/api/session', { ...session, ...other })).toBe(403);
  }
  expect(await statusOf('GET', '/metrics', session)).toBe(401);
  await send('DELETE', '/api/session', { ...session, ...own() });
  expect(await statusOf('POST', BOARD, { ...session, ...own() })).toBe(401);
});

test('behind an HTTPS proxy the cookie is Secure', async () => {
  const proxied = { origin: 'https://swell.example', 'sec-fetch-site': 'same-origin' };
  expect((await send('POST', '/api/session', proxied, TOKEN)).headers.get('set-cookie')).toMatch(/; Secure$/);
});

test("only the dashboard's own files are served, under a strict policy", async () => {
  const page = await send('GET', '/');
  expect(page.headers.get('content-security-policy')).toMatch(/^default-src 'none';.*frame-ancestors 'none'/);
  expect(page.headers.get('content-security-policy')).not.toContain('unsafe');
  expect(await statusOf('GET', '/', { 'if-none-match': page.headers.get('etag') })).toBe(304);
  expect(await statusOf('GET', '/assets/..%2fpackage.json')).toBe(404);
});

test('metrics tell of jobs, agents, spend and the quota', async () => {
  scriptFarewell(story.model);
  const repo = story.github.createRepository({ files: sampleFiles });
  const issue = repo.openIssue(farewellIssue);
  repo.label(issue, 'swell');
  await story.statusComment(repo, issue, '/swell approve');
  const text = await until('the job to be counted', async () => {
    const scraped = await (await send('GET', '/metrics', bearer)).text();
    return scraped.includes('swell_job_duration_seconds_count{kind="plan"} 1') && scraped;
  });
  const value = (name: string) =>
    Number(
      text
        .split('\n')
        .find((line) => line.startsWith(name))
        ?.split(' ')[1],
    );
  const { total_usd } = await (await send('POST', '/api/actions/cost', bearer)).json();
  expect(total_usd).toBeGreaterThan(0);
  expect(value('swell_spend_usd_total{role="plan"}')).toBeCloseTo(total_usd, 5);
  expect(value('swell_issues{state="planned"}')).toBe(1);
  expect(value('swell_jobs{queue="host-steps",state="ready"}')).toBe(0);
  expect(value('swell_agent_runs_total{role="plan"')).toBe(1);
  expect(value('swell_agent_duration_seconds_count{role="plan"}')).toBe(1);
  expect(value('swell_github_quota_remaining{')).toBeLessThan(value('swell_github_quota_limit{'));
});

test('a new token ends the sessions, and no token closes everything and says how to open it', async () => {
  const session = await signIn();
  await story.restart({ env: { SWELL_ADMIN_TOKEN: 'another-admin-token' } });
  expect(await statusOf('POST', BOARD, { ...session, ...own() })).toBe(401);

  await story.restart({ env: { SWELL_ADMIN_TOKEN: '' } });
  const page = await send('GET', '/');
  expect([page.status, await page.text()]).toEqual([403, expect.stringContaining('SWELL_ADMIN_TOKEN=')]);
  expect(await statusOf('POST', '/api/session', own(), '')).toBe(401);
  expect(await statusOf('POST', BOARD, { ...session, ...own() })).toBe(401);
  expect(await statusOf('GET', '/metrics', { authorization: 'Bearer null' })).toBe(401);
});

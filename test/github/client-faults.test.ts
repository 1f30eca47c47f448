import nock from 'nock';
import { afterAll, afterEach, beforeAll, expect, test, vi } from 'vitest';
import { TransientError } from '../../schemas/errors.ts';
import { guardedOctokit } from '../../src/github/guard.ts';
import { editComment, listComments } from '../../src/github/issue-comments.ts';
import { isIssueOpen, readIssue } from '../../src/github/issues-api.ts';
import { Pace } from '../../src/github/pace.ts';
import { Secrets } from '../../src/settings/secrets.ts';

const HOST = 'https://api.github.test';
const ISSUE = '/repos/acme/shop/issues/1';
const issue = { number: 1, state: 'open', labels: [] };
const github = () => nock(HOST);

function connect() {
  const octokit = guardedOctokit(HOST, { secrets: new Secrets(), pace: new Pace(0), token: async () => 'token' });
  return { octokit, repo: { owner: 'acme', repo: 'shop' }, login: async () => 'swell[bot]' };
}

// nock's interceptor calls this, and Node 20 lacks it.
(Promise as { withResolvers?: unknown }).withResolvers ??= () => {
  const settlers = {};
  const promise = new Promise((resolve, reject) => Object.assign(settlers, { resolve, reject }));
  return { promise, ...settlers };
};

beforeAll(() => nock.disableNetConnect());
afterEach(() => {
  const unused = nock.pendingMocks();
  nock.abortPendingRequests();
  nock.cleanAll();
  vi.useRealTimers();
  vi.restoreAllMocks();
  expect(unused).toEqual([]);
});
afterAll(() => nock.restore());

test.for([
  ['a spent quota', 403, { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': '1900' }, 900],
  [
    'retry-after, before the reset',
    403,
    { 'retry-after': '7', 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': '1900' },
    7,
  ],
  ['a secondary limit that names no time', 403, {}, 60],
  ['a 429', 429, { 'retry-after': '30' }, 30],
] as const)('after %s nothing is sent until the time has passed', async ([, status, headers, seconds]) => {
  vi.useFakeTimers({ toFake: ['Date'], now: 1_000_000 });
  const api = connect();
  github().get(ISSUE).reply(status, { message: 'You have exceeded a rate limit' }, headers);
  await expect(readIssue(api, 1)).rejects.toMatchObject({ retryAfterSeconds: seconds });
  github().get(ISSUE).reply(200, issue);
  vi.advanceTimersByTime((seconds - 1) * 1000);
  await expect(readIssue(api, 1)).rejects.toMatchObject({ retryAfterSeconds: 1 });
  vi.advanceTimersByTime(1000);
  expect(await isIssueOpen(api, 1)).toBe(true);
});

test("GraphQL's rate limit is one, though it comes as a 200", async () => {
  github()
    .post('/graphql')
    .reply(200, { errors: [{ type: 'RATE_LIMITED' }] }, { 'retry-after': '5' });
  await expect(connect().octokit.graphql('{ viewer { login } }')).rejects.toMatchObject({ retryAfterSeconds: 5 });
});

test('paging follows the link, and asks again only for a page that failed or was cut off', async () => {
  const next = '/repositories/9/issues/1/comments?page=2';
  github()
    .get(`${ISSUE}/comments?per_page=100`)
    .reply(200, [{ id: 1 }], { link: `<${HOST}${next}>; rel="next"` });
  github().get(next).reply(502);
  github().get(next).reply(200, '[{"id": 2', { 'content-type': 'application/json' });
  github()
    .get(next)
    .reply(200, [{ id: 2 }]);
  expect((await listComments(connect(), 1)).map(({ id }) => id)).toEqual([1, 2]);
});

test('a read that gets no answer is sent again, and a write is not', async () => {
  const timeout = AbortSignal.timeout.bind(AbortSignal);
  const silence = () => new Promise<never>(() => {});
  const expireNext = () => vi.spyOn(AbortSignal, 'timeout').mockImplementationOnce(() => timeout(300));
  github().get(ISSUE).reply(silence).get(ISSUE).reply(200, issue);
  expireNext();
  expect(await isIssueOpen(connect(), 1)).toBe(true);

  github()
    .patch(/comments/)
    .reply(silence)
    .patch(/comments/)
    .optionally()
    .reply(200, {});
  expireNext();
  await expect(editComment(connect(), 5, 'text')).rejects.toBeInstanceOf(TransientError);
});

test('a rename is followed with the token and the body, and another host never sees the token', async () => {
  const moved = '/repositories/9/issues/comments/5';
  github()
    .patch('/repos/acme/shop/issues/comments/5')
    .reply(307, '', { location: `${HOST}${moved}` });
  github().patch(moved, { body: 'text' }).matchHeader('authorization', 'token token').reply(200, {});
  expect(await editComment(connect(), 5, 'text')).toBe(true);

  github().get(ISSUE).reply(302, '', { location: 'https://storage.github.test/1' });
  nock('https://storage.github.test', { badheaders: ['authorization'] })
    .get('/1')
    .reply(200, issue);
  expect(await isIssueOpen(connect(), 1)).toBe(true);
});

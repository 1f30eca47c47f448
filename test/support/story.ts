import { deepEqual } from 'node:assert/strict';
import { type GitHub, type Repository, startGitHub } from './github/index.ts';
import { type Numbered, numberOf } from './github/people/actor.ts';
import { type Model, startModel } from './model/index.ts';
import { runSwell, type Swell, startSwell, swellEnvironment } from './swell.ts';
import type { Env } from './swell-process.ts';
import { until } from './until.ts';

export type Story = Awaited<ReturnType<typeof startStory>>;

const STATUS_MARKER = '<!-- swell:status -->';
const LOG_LINES = 40;

/** A project with no dependencies, whose one check takes a moment. */
export const sampleFiles = {
  '.github/swell.yml': 'checks:\n  test: node --test\n',
  'README.md': '# Greeter\n\nGreets people.\n',
  'package.json': `${JSON.stringify({ name: 'greeter', type: 'module', scripts: { test: 'node --test' } }, null, 2)}\n`,
  'src/greet.js': "export const greet = (name) => 'Hello, ' + name;\n",
  'test/greet.test.js': `import assert from 'node:assert/strict';
import { test } from 'node:test';
import { greet } from '../src/greet.js';

test('greets by name', () => assert.match(greet('Ada'), /^Hello, Ada/));
`,
};

const holds = (text: string, wanted: string | RegExp) =>
  typeof wanted === 'string' ? text.includes(wanted) : text.search(wanted) >= 0;

/** One Swell server between the two stand-ins. A file's tests can share it, each with its own repository. */
export async function startStory(options: { env?: Env; github?: GitHub; model?: Model } = {}) {
  const [github, model] = await Promise.all([options.github ?? startGitHub(), options.model ?? startModel()]);
  const { env, remove } = await swellEnvironment({ github, model, env: options.env });
  const started: Swell[] = [];

  async function start(command: string, variables: Env, flags: string[] = []) {
    const swell = await startSwell([command, ...flags], variables);
    started.push(swell);
    return swell;
  }

  async function tearDown() {
    await Promise.all(started.map((swell) => swell.stop()));
    await Promise.all([github.close(), model.close()]);
    remove();
  }

  let server = await start('serve', env).catch(async (error) => {
    await tearDown();
    throw error;
  });
  github.setWebhookUrl(`${server.url}/api/github/webhooks`);

  function evidence(repo: Repository, subject: Numbered) {
    const lines = (swell: Swell) => swell.output().trimEnd().split('\n').slice(-LOG_LINES);
    return [
      ...repo.comments(subject).map(({ user, body }) => `Comment by ${user.login}:\n${body}`),
      ...github.violations.map((violation) => `Violation: ${violation}`),
      ...started.map((swell) =>
        [`Log of process ${swell.pid}:`, ...lines(swell).map((line) => line.slice(0, 1500))].join('\n'),
      ),
    ].join('\n\n');
  }

  /** As `until`, and on giving up it shows the issue's comments and the end of each log. */
  async function waitFor<T>(
    repo: Repository,
    subject: Numbered,
    what: string,
    probe: () => T | Promise<T>,
    timeoutMs?: number,
  ) {
    const watch = () => {
      if (server.quit()) throw new Error(`The server ended before there was ${what}`);
      return probe();
    };
    try {
      return await until(what, watch, timeoutMs);
    } catch (error) {
      const where = `${repo.name}#${numberOf(subject)}`;
      throw new Error(`${(error as Error).message} on ${where}\n\n${evidence(repo, subject)}`);
    }
  }

  const commentsBySwell = (repo: Repository, subject: Numbered) =>
    repo.comments(subject).filter(({ user }) => user.login === github.app.bot.login);

  return {
    github,
    model,
    env,
    get swell() {
      return server;
    },
    cli: (args: string[], more: { env?: Env; cwd?: string; input?: string } = {}) =>
      runSwell(args, { ...more, env: { ...env, ...more.env } }),
    /** On the same port and data. `kill` makes it a crash; a server that is down already is only started. */
    async restart({ kill = false, env: changes = {} as Env, flags = [] as string[] } = {}) {
      await (kill ? server.kill() : server.stop());
      server = await start('serve', Object.assign(env, changes), flags);
    },
    /** A further runner with a data folder of its own. The story needs a `DATABASE_URL`. */
    startRunner(more: Env = {}) {
      const { SWELL_DATA_DIR, HOME, PORT, ...shared } = env;
      return start('runner', { ...shared, ...more });
    },

    waitFor,
    statusComment: (repo: Repository, issue: Numbered, text: string | RegExp = '', timeoutMs?: number) =>
      waitFor(
        repo,
        issue,
        `a status comment with ${text || 'any text'}`,
        () => commentsBySwell(repo, issue).find(({ body }) => body.includes(STATUS_MARKER) && holds(body, text)),
        timeoutMs,
      ),
    /** The newest comment of Swell's with that text, other than the status comment. */
    replyOn: (repo: Repository, issue: Numbered, text: string | RegExp, timeoutMs?: number) =>
      waitFor(
        repo,
        issue,
        `a reply with ${text}`,
        () => commentsBySwell(repo, issue).findLast(({ body }) => !body.includes(STATUS_MARKER) && holds(body, text)),
        timeoutMs,
      ),
    labelOn: (repo: Repository, issue: Numbered, label: string, timeoutMs?: number) =>
      waitFor(repo, issue, `the label ${label}`, () => repo.labels(issue).includes(label), timeoutMs),
    /** The issue's open pull request. */
    pullFor: (repo: Repository, issue: Numbered, timeoutMs?: number) =>
      waitFor(
        repo,
        issue,
        'a pull request',
        () =>
          repo
            .pulls()
            .find(
              ({ state, head }) =>
                state === 'open' && `${head.ref}-`.replace(/^\w+\//, '').startsWith(`${numberOf(issue)}-`),
            ),
        timeoutMs,
      ),
    /** The latest Swell check on the pull request's present head, once it has completed. */
    checkFor(repo: Repository, pull: Numbered, timeoutMs?: number) {
      const issue = /^swell\/(\d+)/.exec(repo.pull(pull).head.ref)?.[1];
      const completed = () => {
        const run = repo.checkRuns(repo.pull(pull).head.sha).findLast(({ name }) => name === 'Swell');
        return run?.status === 'completed' && run;
      };
      return waitFor(repo, issue ? Number(issue) : pull, 'a completed Swell check', completed, timeoutMs);
    },

    async close() {
      await tearDown();
      const repairs = started.flatMap((swell) => swell.output().match(/^.*"repair":.*$/gm) ?? []);
      deepEqual(repairs, [], 'The sweep had to repair a stall');
      deepEqual(github.violations, [], `Requests that GitHub would not accept:\n${github.violations.join('\n')}`);
    },
  };
}

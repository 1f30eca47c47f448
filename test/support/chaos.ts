import { deepEqual, equal } from 'node:assert/strict';
import { setTimeout as delay } from 'node:timers/promises';
import pg from 'pg';
import { apiOf } from '../commands/support.ts';
import { direct } from './director.ts';
import { seededRandom } from './github/transport/random.ts';
import { bash, done, think } from './model/index.ts';
import { startPostgres } from './postgres.ts';
import { processesWith } from './processes.ts';
import { fileTask } from './scripts.ts';
import { startSshd } from './sshd.ts';
import { type Story, startStory } from './story.ts';
import { until } from './until.ts';

interface Chaos {
  issues: number;
  faults: number;
  seed: number;
}

const PATIENCE_MS = 900_000;
const REPLY_USD = 0.006;
/** No scripted agent of this run needs more replies for one prompt. */
const REPLIES_PER_RUN = 3;

/**
 * The CLI states the cost of a run only at its end. Of one that was killed, Swell has an estimate that is up to three
 * seconds old, so each of those may be off by what it was served.
 */
async function compareSpend({ env, model }: Story) {
  const client = new pg.Client(env.DATABASE_URL);
  await client.connect();
  const { rows } = await client
    .query<{ usd: number; killed: number; open: number }>(
      `select sum(cost_usd) as usd, count(*) filter (where ended_at is null)::int as open,
        count(*) filter (where outcome in ('abandoned', 'interrupted', 'aborted'))::int as killed from agent_runs`,
    )
    .finally(() => client.end());
  const { usd, killed, open } = rows[0]!;
  equal(open, 0, 'A reservation is still open');
  const allowedUsd = (killed * REPLIES_PER_RUN + 0.01) * REPLY_USD;
  return { recordedUsd: usd, servedUsd: model.served.length * REPLY_USD, allowedUsd };
}

/**
 * Labels issues for a server and a runner with an SSH host, and meanwhile deals out faults of every kind in a seeded
 * order. Throughout, deliveries are doubled and reordered and a tenth of GitHub's replies fail. Throws unless each
 * issue ends with a correct pull request, with no word from a person.
 */
export async function runChaos({ issues: count, faults: faultCount, seed }: Chaos) {
  const [postgres, sshd] = await Promise.all([startPostgres(), startSshd()]);
  const story = await startStory({ env: { DATABASE_URL: postgres.url, SWELL_SLOTS: '2' } });
  try {
    const stage = direct(story);
    const { model, github } = story;
    const random = seededRandom(seed);
    const startRunner = () => story.startRunner({ SWELL_HOSTS: sshd.entry });
    let runner = await startRunner();
    const repo = stage.repository();
    github.disturbDeliveries({ duplicate: 0.3, reorder: 0.3, seed });
    github.failRandomly({ rate: 0.1, seed });

    const storm = (fault: (typeof model.faults)[number], times: number) => {
      model.faults.splice(0, Number.POSITIVE_INFINITY, ...Array(times).fill(fault));
    };
    const kinds: (() => unknown)[] = [
      () => story.restart({ kill: true }),
      async () => {
        await runner.kill();
        runner = await startRunner();
      },
      async () => {
        await runner.stop();
        runner = await startRunner();
      },
      () => storm({ error: { status: 429, message: 'Rate limit', headers: { 'retry-after': '4' } } }, 2),
      () => storm({ error: { status: 529, message: 'Overloaded', retry: true } }, 4),
      () => storm('cut', 4),
      () => postgres.outage(() => delay(random() * 6000)),
      async () => {
        await sshd.goDown();
        await delay(random() * 3000);
        sshd.comeBack();
      },
      () => github.fail({ status: 502, times: 6 }),
    ];

    const issues: ReturnType<typeof stage.open>[] = [];
    let deck: typeof kinds = [];
    for (let fault = 1; fault <= faultCount; fault++) {
      while (issues.length < Math.ceil((count * fault) / faultCount)) {
        const path = `note-${issues.length}.txt`;
        const execute = () => [bash(`echo noted > ${path}`), think(3000), done()];
        issues.push(stage.open(repo, { tasks: [fileTask('T1', path)], cast: { execute } }));
      }
      await delay(random() * 5000);
      // Each kind comes once before any comes again, so that a short run has them all.
      if (deck.length === 0) deck = [...kinds];
      await deck.splice(Math.floor(random() * deck.length), 1)[0]!();
    }

    for (const [index, issue] of issues.entries()) {
      await story.statusComment(repo, issue, 'In review', PATIENCE_MS);
      const { check, branch } = await stage.checked(repo, issue);
      equal(check.conclusion, 'success');
      equal(repo.log(`main..${branch}`).length, 1);
      equal(repo.readFile(branch, `note-${index}.txt`), 'noted\n');
      equal(repo.comments(issue).length, 1);
      const { issue: stored } = await apiOf(story.env)('run.follow', { id: issue.id() });
      const { state } = stored.execution!.tasks[0]!;
      const acceptedAt = state.status === 'completed' ? state.endedAt : 0;
      deepEqual(
        issue.prompts('execute').filter(({ at }) => at > acceptedAt),
        [],
        'A finished task was run again',
      );
    }
    equal(repo.branches().length, repo.pulls().length + 1);
    await until('every agent to be gone', () => processesWith(story.env.SWELL_DATA_DIR!).length === 0);
    const taskRuns = issues.flatMap((issue) => issue.prompts('execute')).length;
    return { pulls: repo.pulls().length, taskRuns, spend: await compareSpend(story) };
  } finally {
    await story.close().finally(() => Promise.all([postgres.stop(), sshd.stop()]));
  }
}

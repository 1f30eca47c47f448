import { deepEqual, equal } from 'node:assert/strict';
import { setTimeout as delay } from 'node:timers/promises';
import { apiOf } from '../commands/support.ts';
import { direct } from './director.ts';
import { seededRandom } from './github/transport/random.ts';
import { startPostgres } from './postgres.ts';
import { processesWith } from './processes.ts';
import { noteScene } from './scripts.ts';
import { startStory } from './story.ts';
import { until } from './until.ts';

interface Chaos {
  issues: number;
  kills: number;
  seed: number;
}

const PATIENCE_MS = 900_000;

/**
 * Labels issues while the server and a further runner are killed at random, deliveries are doubled and
 * reordered, and a tenth of GitHub's replies fail. Throws unless each issue ends with a correct pull request,
 * and gives the number of all pull requests.
 */
export async function runChaos({ issues: count, kills, seed }: Chaos) {
  const postgres = await startPostgres();
  const story = await startStory({ env: { DATABASE_URL: postgres.url, SWELL_SLOTS: '2' } });
  try {
    const stage = direct(story);
    const random = seededRandom(seed);
    let runner = await story.startRunner();
    const repo = stage.repository();
    story.github.disturbDeliveries({ duplicate: 0.3, reorder: 0.3, seed });
    story.github.failRandomly({ rate: 0.1, seed });

    const issues: ReturnType<typeof stage.open>[] = [];
    const openUpTo = (total: number) => {
      while (issues.length < total) issues.push(stage.open(repo, noteScene(`note-${issues.length}.txt`)));
    };
    for (let kill = 1; kill <= kills; kill++) {
      openUpTo(Math.ceil((count * kill) / kills));
      await delay(random() * 5000);
      if (random() < 0.5) {
        await story.restart({ kill: true });
      } else {
        await runner.kill();
        runner = await story.startRunner();
      }
    }

    for (const [index, issue] of issues.entries()) {
      await story.statusComment(repo, issue, 'In review', PATIENCE_MS);
      const { check, branch } = await stage.checked(repo, issue);
      equal(check.conclusion, 'success');
      equal(repo.log(`main..${branch}`).length, 1);
      equal(repo.readFile(branch, `note-${index}.txt`), 'noted\n');
      equal(repo.comments(issue).length, 1);
      const { issue: stored } = await apiOf(story.env)('run.follow', { id: issue.id() });
      const acceptedAt = stored.execution!.tasks[0]!.endedAt!;
      deepEqual(
        issue.prompts('execute').filter(({ at }) => at > acceptedAt),
        [],
        'A finished task was run again',
      );
    }
    equal(repo.branches().length, repo.pulls().length + 1);
    await until('every agent to be gone', () => processesWith(story.env.SWELL_DATA_DIR!).length === 0);
    return { pulls: repo.pulls().length, taskRuns: issues.flatMap((issue) => issue.prompts('execute')).length };
  } finally {
    await story.close().finally(() => postgres.stop());
  }
}

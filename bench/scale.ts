import { pino } from 'pino';
import type { Issue } from '../schemas/issue.ts';
import { Secrets } from '../src/settings/secrets.ts';
import { issueRow } from '../src/store/issue-documents.ts';
import { openStore } from '../src/store/store.ts';
import { apiOf } from '../test/commands/support.ts';
import { noteScene } from '../test/support/scripts.ts';
import { type Figure, median, onStage, repeat, type Stage, timed, times } from './measure.ts';

const ROUNDS = 60;

/** Stores copies of a real issue, finished at times over the past year. */
async function fill({ story }: Stage, model: Issue, from: number, to: number) {
  await story.swell.stop();
  const settings = { dataDir: story.env.SWELL_DATA_DIR!, databaseUrl: null };
  const store = await openStore({ settings, secrets: new Secrets(), log: pino({ level: 'silent' }) });
  for (let first = from; first < to; first += 500) {
    const rows = Array.from({ length: 500 }, (_, offset) => {
      const number = 100 + first + offset;
      const at = Date.now() - number * 3_000_000;
      const ended = { state: 'completed', phase: 'completed', createdAt: at, updatedAt: at } as const;
      const pull = { number: number + 100_000, url: '', state: 'merged' } as const;
      return issueRow({ ...model, ...ended, id: `ISS-OLD-${number}`, number, branch: `swell/${number}`, pull });
    });
    await store.db.insertInto('issues').values(rows).execute();
  }
  await store.close();
  await story.restart();
}

async function measure(stage: Stage, id: string) {
  const middle = async (work: (round: number) => Promise<unknown>) =>
    median((await repeat(2 * ROUNDS, (round) => timed(() => work(round)))).slice(ROUNDS));
  return {
    'Handling an event': await middle((round) =>
      apiOf(stage.story.env)('issue.edit', { id, priority: 1 + (round % 5) }),
    ),
    "The dashboard's first page": await middle(() =>
      Promise.all([apiOf(stage.story.env)('dashboard.board', {}), apiOf(stage.story.env)('dashboard.status', {})]),
    ),
  };
}

export function scale(): Promise<Figure[]> {
  return onStage({}, async (stage) => {
    const repo = stage.repository();
    const issue = stage.open(repo, noteScene());
    await stage.checked(repo, issue);
    const { issue: stored } = await apiOf(stage.story.env)('run.follow', { id: issue.id() });
    await fill(stage, stored, 0, 1000);
    const small = await measure(stage, issue.id());
    await fill(stage, stored, 1000, 10_000);
    const large = await measure(stage, issue.id());
    return Object.entries(large).map(([name, ms]) => {
      const ratio = ms / small[name as keyof typeof small];
      return {
        what: `${name}, 10,000 stored issues`,
        value: `${times(ratio)} as long as with 1,000 (${ms.toFixed(1)} ms)`,
        target: '1.5×',
        met: ratio <= 1.5,
      };
    });
  });
}

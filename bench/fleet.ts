import { runChaos } from '../test/support/chaos.ts';
import { done, think, write } from '../test/support/model/index.ts';
import { fileTask } from '../test/support/scripts.ts';
import { type Figure, onPostgres, seconds, timed, times } from './measure.ts';

const ISSUES = 20;
const MODEL_MS = 15_000;

/** Until the last check is posted. Write spacing is off here: at 20 issues it, and not the model, would dominate. */
function backlogTime(runners: number) {
  return onPostgres({ SWELL_SLOTS: '2', SWELL_WRITE_SPACING_MS: '0' }, async (stage) => {
    await Promise.all(Array.from({ length: runners - 1 }, () => stage.story.startRunner()));
    const repo = stage.repository();
    return timed(async () => {
      const issues = Array.from({ length: ISSUES }, (_, n) => {
        const execute = () => [think(MODEL_MS), write(`note-${n}`, 'x\n'), done()];
        return stage.open(repo, { tasks: [fileTask('T1', `note-${n}`)], cast: { execute } });
      });
      await stage.story.waitFor(repo, issues[0]!, 'every check', () => repo.checkRuns().length === ISSUES, 900_000);
    });
  });
}

export async function runners(): Promise<Figure[]> {
  const [one, two] = [await backlogTime(1), await backlogTime(2)];
  const value = `${times(one / two)} the throughput of one (${seconds(two)} beside ${seconds(one)})`;
  return [
    { what: '20 issues on two runners of two slots, write spacing off', value, target: '1.8×', met: one / two >= 1.8 },
  ];
}

export async function chaos(): Promise<Figure[]> {
  const { pulls, taskRuns } = await runChaos({ issues: ISSUES, kills: 30, seed: 2026 });
  const value = `${pulls} correct pull requests, from ${taskRuns} task runs`;
  return [
    {
      what: 'Chaos: 20 issues, two runners, 30 kills, write spacing off',
      value,
      target: 'exactly 20',
      met: pulls === ISSUES,
    },
  ];
}

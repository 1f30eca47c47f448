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
      for (const issue of issues) await stage.story.checkFor(repo, await stage.story.pullFor(repo, issue, 900_000));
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
  const { pulls, taskRuns, spend } = await runChaos({ issues: ISSUES, faults: 200, seed: 2026 });
  const what = 'Chaos: 20 issues, two runners, 200 faults, write spacing off';
  const { recordedUsd, servedUsd, allowedUsd } = spend;
  return [
    {
      what,
      value: `${pulls} correct pull requests, from ${taskRuns} task runs`,
      target: 'exactly 20',
      met: pulls === ISSUES,
    },
    {
      what: 'Recorded spend in that run, beside what the model served',
      value: `${times(recordedUsd / servedUsd)} ($${recordedUsd.toFixed(3)} beside $${servedUsd.toFixed(3)})`,
      target: `within $${allowedUsd.toFixed(3)}`,
      met: Math.abs(recordedUsd - servedUsd) <= allowedUsd,
    },
  ];
}

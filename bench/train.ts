import { bash, done, think } from '../test/support/model/index.ts';
import { fileTask } from '../test/support/scripts.ts';
import { mergeInOrder, mergeOrder } from '../test/support/train.ts';
import { type Figure, onStage, seconds, timed, times } from './measure.ts';

const ISSUES = 20;
const SLOTS = 4;
const MODEL_MS = 30_000;
const UNSPACED = { SWELL_WRITE_SPACING_MS: '0', SWELL_SLOTS: String(SLOTS) };

/** Each writes a file of its own and an entry in the changelog. */
function scene(number: number, modelMs: number) {
  const name = `note-${number}`;
  const files = [{ path: name, action: 'create' }, { path: 'CHANGELOG.md' }];
  const edit = bash(`echo x > ${name}; echo '- ${name}' >> CHANGELOG.md`);
  return { tasks: [fileTask('T1', name, { files })], cast: { execute: () => [think(modelMs), edit, done()] } };
}

export function train(): Promise<Figure[]> {
  return onStage(UNSPACED, async (stage) => {
    const repo = stage.repository({ checks: { test: 'sleep 1' } }, { 'CHANGELOG.md': '# Changes\n' });
    const ms = await timed(async () => {
      const issues = Array.from({ length: ISSUES }, (_, number) => stage.open(repo, scene(number, MODEL_MS)));
      for (const issue of issues) await stage.story.checkFor(repo, await stage.story.pullFor(repo, issue, 600_000));
    });
    const floor = (ISSUES * MODEL_MS) / SLOTS;
    const what = `${ISSUES} issues of 30 s of model time on four slots, with a one-second suite`;
    return [
      {
        what,
        value: `${seconds(ms)}: ${times(ms / floor)} the model's ${seconds(floor)}`,
        target: '1.3×',
        met: ms <= 1.3 * floor,
      },
    ];
  });
}

export function merging(): Promise<Figure[]> {
  return onStage(UNSPACED, async (stage) => {
    const { github } = stage.story;
    async function cost(count: number) {
      const repo = stage.repository({ review: false }, { 'CHANGELOG.md': '# Changes\n' });
      for (let number = 0; number < count; number++) stage.open(repo, scene(number, 0));
      const order = await mergeOrder(repo, count);
      const sent = () =>
        github.requests.filter(({ operation, method }) => operation === 'git/push' && method === 'POST').length;
      const [pushes, writes] = [sent(), github.writes.length];
      await mergeInOrder(stage, repo, order);
      return { pushes: sent() - pushes, writes: github.writes.length - writes };
    }
    const [few, many] = [await cost(ISSUES), await cost(2 * ISSUES)];
    return (['pushes', 'writes'] as const).map((kind) => ({
      what: `Merging 40 pull requests that all add to one changelog, beside 20: ${kind}`,
      value: `${many[kind]} and ${few[kind]}: ${times(many[kind] / few[kind])}`,
      target: 'About 2×',
      met: many[kind] <= 2.3 * few[kind],
    }));
  });
}

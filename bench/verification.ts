import { join } from 'node:path';
import { execa } from 'execa';
import { apiOf } from '../test/commands/support.ts';
import { toolchainEnv } from '../test/environment/samples.ts';
import { localRepository } from '../test/support/local-repository.ts';
import { done, planOf, write } from '../test/support/model/index.ts';
import { type Figure, median, onStage, repeat, seconds, timed, times } from './measure.ts';

const ROUNDS = 3;
const MODULES = 40;

const source = (number: number, sign: string) => `export const step = (value) => value ${sign} ${number};\n`;
const testOf = (number: number, assertion: string) => `import { expect, test } from 'vitest';
import { step } from '../src/step-${number}.js';
test('step ${number}', () => ${assertion});
`;

/** A project with a real linter and test runner, each of whose modules has a bug. */
function project() {
  const scripts = { lint: 'eslint .', test: 'vitest run' };
  const devDependencies = { eslint: '9.39.1', vitest: '3.2.4' };
  const modules = Array.from({ length: MODULES }, (_, index) => index + 1).flatMap((number) => [
    [`src/step-${number}.js`, source(number, '-')],
    [`test/step-${number}.test.js`, testOf(number, "expect(step).toBeTypeOf('function')")],
  ]);
  return {
    '.gitignore': 'node_modules\n',
    'package.json': JSON.stringify({ name: 'steps', type: 'module', scripts, devDependencies }),
    'eslint.config.js': "export default [{ rules: { 'no-unused-vars': 'error' } }];\n",
    ...Object.fromEntries(modules),
  };
}

export function verification(): Promise<Figure[]> {
  return onStage(toolchainEnv(), async ({ story }) => {
    const { HOME } = story.env;
    const repo = localRepository(join(HOME!, 'steps'), project());
    const api = apiOf(story.env);
    const plain = (): Promise<number> => {
      const script = 'rm -rf node_modules && npm install --no-package-lock --no-audit && npm run lint && npm test';
      const env = { ...toolchainEnv(), HOME, CI: 'true' };
      return timed(() => execa('sh', ['-c', script], { cwd: repo.path, env, extendEnv: false }));
    };
    const fix = (number: number): Promise<number> => {
      const [path, test] = [`src/step-${number}.js`, `test/adds-${number}.test.js`];
      const files = [{ path }, { path: test, action: 'create' as const }];
      story.model.script({ role: 'plan' }, () =>
        planOf([{ id: 'T1', title: 'Add', files, criteria: [{ text: 'It adds' }] }]),
      );
      const edits = [write(path, source(number, '+')), write(test, testOf(number, `expect(step(0)).toBe(${number})`))];
      story.model.script({ role: 'execute' }, () => [...edits, done()]);
      return timed(async () => {
        const snapshot = {
          title: 'Add',
          body: '',
          author: 'a',
          labels: [],
          comments: [],
          blockedBy: [],
          unreviewed: false,
        };
        const { id } = await api('run.start', { repo: repo.path, snapshot, auto: true });
        let progress = await api('run.follow', { id });
        while (progress.issue.state !== 'completed') {
          if (progress.issue.suspension) throw new Error(progress.issue.suspension.reason);
          progress = await api('run.follow', { id, seen: progress.seen });
        }
        repo.git('branch', '-D', progress.issue.branch!);
      });
    };

    // Both begin with their downloads at hand, and Swell with its baseline.
    await plain();
    await fix(MODULES);
    const rounds = await repeat(ROUNDS, async (round) => ({ swell: await fix(round + 1), plain: await plain() }));
    const [swell, bare] = [median(rounds.map((each) => each.swell)), median(rounds.map((each) => each.plain))];
    const value = `${seconds(swell)} beside ${seconds(bare)}: ${times(swell / bare)}`;
    return [
      {
        what: 'A proved fix on a known base, beside plain install, lint and test',
        value,
        target: '1.4×',
        met: swell <= 1.4 * bare,
      },
    ];
  });
}

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import { execa } from 'execa';
import { expect, onTestFinished, test } from 'vitest';
import { EXAMPLES } from '../../src/cli/examples.ts';
import { addRegistered } from '../../src/cli/registered.ts';
import { quote } from '../../src/host/quote.ts';
import { localRepository } from '../support/local-repository.ts';
import { bash, done, planOf, startModel } from '../support/model/index.ts';
import { needs } from '../support/needs.ts';
import { FAREWELL, FAREWELL_TEST, farewellTask } from '../support/scripts.ts';
import { sampleFiles } from '../support/story.ts';
import { runSwell, swellEnvironment } from '../support/swell.ts';
import { DIST } from '../support/swell-process.ts';

const SOURCE = new URL('../../src/', import.meta.url).pathname;

async function setUp() {
  const model = await startModel();
  const { env, cwd, remove } = await swellEnvironment({ model });
  onTestFinished(() => model.close().then(remove));
  const config = 'checks:\n  test: node --test\nrepair_rounds: 0\nreview: false\n';
  const repo = localRepository(join(cwd, "Ada's shop"), { ...sampleFiles, '.github/swell.yml': config });
  return { model, env, cwd, repo };
}

test('from outside the repository, each suggested command works as printed, from the plan to the merge', async () => {
  const { model, env, cwd, repo } = await setUp();
  model.script({ role: 'plan' }, () => planOf([farewellTask]));
  model.script({ task: 'T1' }, ({ prompt }) => {
    const code = prompt.includes('your hint') ? FAREWELL : FAREWELL.replace('Bye', 'Later');
    return [
      bash(`printf %s ${quote(code)} > src/farewell.js; printf %s ${quote(FAREWELL_TEST)} > test/farewell.test.js`),
      done(),
    ];
  });
  // The data folder was named for the first command only, and no `swell` is on the PATH.
  const { SWELL_DATA_DIR, ...shell } = env;
  const paste = (output: string, purpose: string) => {
    const command = new RegExp(`^${purpose}:\\n  (.+)$`, 'm').exec(output)?.[1];
    expect(command, `"${purpose}" in:\n${output}`).toBeDefined();
    return execa('sh', ['-c', command!], { cwd, env: shell, extendEnv: false, reject: false, stdin: 'ignore' });
  };

  const planned = await runSwell(['run', 'Add a farewell', '--repo', "Ada's shop"], { env, cwd });
  expect(planned.stdout).toMatch(/^\[\d+:\d\d \$\d\.\d\d\] ISS-\S+ Planning$/m);
  const failed = await paste(planned.stdout, 'Approve the plan');
  expect(failed.exitCode).toBe(1);
  expect(failed.stdout).toContain('T1 failed after 1 attempt: Add farewell');
  expect(failed.stdout).toMatch(/^ {2}\| .*Later, Ada/m);
  expect((await paste(failed.stdout, 'See its edits')).stdout).toContain("+export const farewell = (name) => 'Later");
  expect((await paste(failed.stdout, 'See what the agent did')).stdout).toContain('src/farewell.js');

  const finished = await paste(failed.stdout, 'Try again, with a hint');
  expect(finished.stdout).toMatch(/^Verified: .*\n[\s\S]* · Completed · .*\nBranch: .* · 2 files, \+6 −0$/m);
  expect((await paste(finished.stdout, 'Look at the change')).stdout).toContain(
    "+export const farewell = (name) => 'Bye",
  );
  expect((await paste(finished.stdout, 'Merge it')).exitCode).toBe(0);
  expect(repo.git('show', 'main:src/farewell.js')).toBe(FAREWELL.trim());
});

test('`issue new` asks a person about a vague text, and leaves the input of a script alone', async (context) => {
  needs(context, 'script');
  context.skip(process.platform !== 'linux', "needs util-linux's script for a terminal");
  const { env, repo } = await setUp();
  const command = quote(process.execPath, join(DIST, 'src/cli/main.js'), 'issue', 'new', 'Login is broken');
  const typing = { input: 'It hangs\nAn error page\n\n', cwd: repo.path, env, extendEnv: false };
  expect((await execa('script', ['-qec', command, '/dev/null'], typing)).stdout).toContain(
    'What should happen instead?',
  );
  const piped = await runSwell(['issue', 'new', 'Fix it'], { env, cwd: repo.path, input: 'the next line\n' });
  expect(piped.stderr).toContain('too little to plan from');

  const { issues } = JSON.parse((await runSwell(['issue', 'list', '--full', '--json'], { env })).stdout);
  expect(issues.map(({ body }: { body: string }) => body)).toEqual([
    '### Context\n\nFix it',
    '### Context\n\nLogin is broken\n\n### Expected behaviour\n\nAn error page\n\n### Actual behaviour\n\nIt hangs',
  ]);
});

/** Each `swell …` that a string in the source suggests, with a word in place of each value. */
function suggestions() {
  const files = readdirSync(SOURCE, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.ts'));
  const lines = files.flatMap((name) => readFileSync(join(SOURCE, name), 'utf8').split('\n'));
  const code = lines
    .filter((line) => !/^\s*(\/\/|\/?\*)/.test(line))
    .join('\n')
    .replace(/\$\{[^{}]*\}/g, 'VALUE');
  return [...code.matchAll(/(?<=[`']|: )swell ((?!issue (?:VALUE|\$))[a-z][^`'\\,\n]*)/g)].map(([, line]) => line!);
}

/** The commands of a group are made in this process, since each start of the binary would load all of them. */
async function helpOf(path: string) {
  const [name, verb] = path.split(' ');
  if (!verb) return (await runSwell([path, '--help'])).stdout;
  const group = new Command('swell').command(name!);
  await addRegistered(group, () => {});
  return group.commands.find((command) => command.name() === verb)?.helpInformation() ?? '';
}

test('every example and every suggestion names a command that exists, with its flags and all that it requires', async () => {
  const helps = new Map<string, string>();
  const lines = new Set([...EXAMPLES.map(([line]) => line), ...suggestions()]);
  expect(lines).toContain('issue retry VALUE "your hint"');
  for (const line of lines) {
    const words = line.match(/"[^"]*"|\S+/g)!;
    const path = words.splice(0, /^(issue|queue)$/.test(words[0]!) ? 2 : 1).join(' ');
    if (!helps.has(path)) helps.set(path, await helpOf(path));
    const [usage = '', ...rest] = helps.get(path)!.split('\nExamples:')[0]!.split('\n');
    expect.soft(usage, line).toContain(`Usage: swell ${path} `);
    for (const flag of words.filter((word) => word.startsWith('--')))
      expect.soft(rest.join('\n'), line).toContain(`${flag} `);
    expect.soft(words.length, line).toBeGreaterThanOrEqual(usage.split('<').length - 1);
  }
  expect((await runSwell(['issue', 'retry', '--help'])).stdout).toMatch(/Examples:\n.*\n {2}swell issue retry 12 /);
});

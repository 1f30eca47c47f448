import { readdirSync, readFileSync } from 'node:fs';
import type { Command } from 'commander';
import { beforeAll, expect, test } from 'vitest';
import { EXAMPLES } from '../../src/cli/examples.ts';
import { program, REGISTERED } from '../../src/cli/program.ts';
import { addRegistered } from '../../src/cli/registered.ts';
import { loadSlashForms, readSlashCommands } from '../../src/commands/slash.ts';
import { spellCommands } from '../../src/render/terminal-commands.ts';
import { packageFile } from '../../src/settings/package-root.ts';
import { WORKFLOWS } from '../../src/workflows/built-in.ts';
import { viewOf } from '../../src/workflows/report-text.ts';

const ID = 'ISS-20260105-001';
/** A value for each expression that the source puts into a suggestion. The first that matches counts. */
const VALUES: [RegExp, string][] = [
  [/\b(id|issueId|following)$/, ID],
  [/^subject$/, `${ID} T1`],
  [/label$/, '#12'],
  [/priority$/i, '2'],
  [/path/, 'plans/a.md'],
  [/kind$/, 'clean'],
];
/** These repeat a person's typo, or a command's own name or usage. */
const ECHO = /^\/swell \$\{(word|guess|(form\.)?usage)\}$/;
const CHOICE = /^swell \$\{report\.kind\} .*\$\{choiceFlags\}$/;

const read = (path: string) => readFileSync(packageFile(path), 'utf8');
const filesIn = (folder: string, ending: RegExp) =>
  readdirSync(packageFile(folder), { recursive: true, encoding: 'utf8' })
    .filter((name) => ending.test(name))
    .map((name) => `${folder}/${name}`);

/** Each command that starts a string, a code span or a quotation, or follows a colon. */
function suggestionsIn(source: string) {
  const code = source.replace(/^\s*(\/\/|\/?\*).*/gm, '');
  const found = code.matchAll(/(?<=[`']|: )\/?swell (?=[a-z$])(?:\$\{[^}]*\}|[^`'\\\n])*|(?<=")\/swell [^"\n]*/g);
  return [...found].flatMap(([line]) => {
    if (ECHO.test(line)) return [];
    if (!CHOICE.test(line)) return line.replace(/\$\{(.*?)\}/g, sampleFor).replace(/, [a-z].*/, '');
    const choosing = Object.entries(WORKFLOWS).filter(([, { loadView }]) => loadView);
    return choosing.map(([kind]) => `swell ${kind} --resume ${ID} ${viewOf({ kind } as never).choiceFlags}`);
  });
}

function sampleFor(_: string, expression: string) {
  const value = VALUES.find(([pattern]) => pattern.test(expression))?.[1];
  if (!value) throw new Error(`Add a value for \`${expression}\` to VALUES.`);
  return value;
}

/** The lines of a page's code blocks that are commands, and its code spans that are. */
function commandsIn(page: string) {
  const FENCED = /^ *```[\s\S]*?^ *```/gm;
  const blocks = page.match(FENCED)?.join('\n').replaceAll('\\\n', '') ?? '';
  const lines = blocks.match(/(?<=^ *(\$ )?(\w+=\S+ )*)\/?swell [a-z-].*/gm) ?? [];
  const spans = page.replace(FENCED, '').match(/(?<=`(\w+=\S+ )*)\/?swell\s[a-z-][^`]*(?=`)/g) ?? [];
  return {
    lines: lines.map((line) => line.replace(/ +(#|[|>]|&&) .*/, '')),
    spans: spans.map((span) => span.replace(/\s+/g, ' ')),
  };
}

const descendants = (command: Command): Command[] => [command, ...command.commands.flatMap(descendants)];

let swell: Command;
let chosen: Command;
beforeAll(async () => {
  swell = program(() => {});
  for (const command of swell.commands) {
    if (REGISTERED.has(command.name())) {
      await addRegistered(command, async (entry, input) => void entry.command.input.parse(input));
    } else command.action(() => {});
  }
  swell.hook('preAction', (_, command) => {
    chosen = command;
  });
  for (const command of descendants(swell)) command.configureOutput({ writeOut() {}, writeErr() {} });
});

/** What the real parser says against a command, once a reader has put a number for `N`. Null if it is taken. */
async function refusalOf(printed: string) {
  const line = printed.replace(/\bN\b/g, '2').replace(/ \[.*\]/, '');
  if (line.startsWith('/')) {
    const [command] = await readSlashCommands(line);
    return command && command.name !== 'invalid' ? null : JSON.stringify(command?.args ?? 'It is no command');
  }
  const words = [...line.matchAll(/"([^"]*)"|'([^']*)'|\S+/g)].map(
    ([word, double, single]) => double ?? single ?? word,
  );
  return swell.parseAsync(words.slice(1), { from: 'user' }).then(
    () => null,
    (error) => (error.exitCode === 0 ? null : String(error.message)),
  );
}

async function refused(lines: Iterable<string>) {
  const refusals: string[] = [];
  for (const line of new Set(lines)) {
    const refusal = await refusalOf(line);
    if (refusal) refusals.push(`${line} → ${refusal}`);
  }
  return refusals;
}

const suggested = ['src', 'handlers', 'schemas', 'web']
  .flatMap((folder) => filesIn(folder, /\.tsx?$/))
  .flatMap((path) => suggestionsIn(read(path)));

test('every command that the source suggests, and every example of `--help`, is taken as printed', async () => {
  expect(suggested).toEqual(expect.arrayContaining([`swell issue retry ${ID} "your hint"`, '/swell after #12']));
  expect(await refused([...suggested, ...EXAMPLES.map(([line]) => `swell ${line}`)])).toEqual([]);
});

test('so is every command in the manual, where running text may leave its arguments out', async () => {
  const pages = ['README.md', 'CONTRIBUTING.md', ...filesIn('docs', /(?<!cli-reference)\.md$/)]
    .map(read)
    .map(commandsIn);
  const [lines, spans] = [pages.flatMap((page) => page.lines), pages.flatMap((page) => page.spans)];
  expect([lines, spans]).toEqual([
    expect.arrayContaining(['swell check']),
    expect.arrayContaining(['/swell merge all']),
  ]);
  expect(await refused(lines)).toEqual([]);
  const forms = [...(await loadSlashForms())].flatMap(([name, { usage }]) => [`/swell ${name}`, `/swell ${usage}`]);
  const refusals = await refused(spans.filter((span) => !forms.includes(span)).map((span) => span.replace(/ ….*/, '')));
  expect(refusals.filter((refusal) => !/missing|\(outputHelp\)/.test(refusal))).toEqual([]);
});

test.for([
  'swell issue retri 12',
  'swell issue diff',
  'swell run --force',
  'swell issue edit 12 --priority 9',
  'swell issue list --state done',
  '/swell merge everything',
  '/swell aprove',
])('a wrong suggestion is found: %s', async (line) => {
  expect(await refused(suggestionsIn(`const advice = 'Try \`${line}\` now.';`))).toHaveLength(1);
});

test('at the terminal, each suggestion keeps the data folder, and the repository where it would take the current one', async () => {
  const invocation = { program: ['swell'], dataDir: '/my data', repo: '../my shop' };
  for (const line of new Set(suggested.filter((each) => each.startsWith('swell')))) {
    const [folder, spelled = ''] = spellCommands(`Next: ${line}`, invocation).split(/ (?=swell )/);
    expect.soft(folder, line).toBe("Next: SWELL_DATA_DIR='/my data'");
    expect.soft(await refusalOf(spelled), spelled).toBeNull();
    const option = chosen.options.find(({ long }) => long === '--repo');
    const takesHere = option?.defaultValue === '.' || /default: (the current|\.)/.test(option?.description ?? '');
    // An issue's id says which repository is meant.
    if (takesHere && !line.includes(ID)) expect.soft(chosen.opts().repo, spelled).toBe(invocation.repo);
  }
});

test('`--help` of each command of the first level has an example', () => {
  const shown = new Set(EXAMPLES.map(([line]) => line.split(' ')[0]));
  expect(swell.commands.map((command) => command.name()).filter((name) => !shown.has(name))).toEqual([]);
});

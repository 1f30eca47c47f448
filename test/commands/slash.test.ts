import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { loadSlashForms, readSlashCommands } from '../../src/commands/slash.ts';
import { commandLines } from '../../src/intake/commands.ts';
import { hostileText } from '../render/rendered.ts';

const plan = (fields = {}) => ({ name: 'plan', guidance: '', from: null, supplement: false, auto: false, ...fields });
const workflow = (name: string, fields: object, auto = false) => ({ name, workflow: { kind: name, ...fields }, auto });
const parse = async (text: string) =>
  (await readSlashCommands(text)).map(({ name, args }) => ({ name, ...(args as object) }));

test.each<[string, object]>([
  ['/swell plan', plan()],
  ['/Swell  PLAN use the `cache`\nand *more*', plan({ guidance: 'use the `cache`\nand *more*' })],
  ['/swell plan\r\nuse the cache', plan({ guidance: 'use the cache' })],
  ['\uFEFF/swell\u00A0plan', plan()],
  ['/swell plan -y be brief', plan({ guidance: 'be brief', auto: true })],
  ['/swell plan be brief —yes', plan({ guidance: 'be brief', auto: true })],
  ['/swell plan run apt-get -y first', plan({ guidance: 'run apt-get -y first' })],
  ['/swell plan add a --verbose', plan({ guidance: 'add a --verbose' })],
  ['/swell plan add --format', plan({ guidance: 'add --format' })],
  ['/swell plan seen <!-- -y unseen -->', plan({ guidance: 'seen' })],
  ['/swell plan --from "my plans/a.csv" --supplement', plan({ from: 'my plans/a.csv', supplement: true })],
  ['/swell plan --from=`a.md`', plan({ from: 'a.md' })],
  ['/swell approve.', { name: 'approve', choice: '' }],
  ['/swell approve 2\nThanks', { name: 'approve', solution: 2, choice: '2' }],
  ['/swell approve solution #2', { name: 'approve', solution: 2, choice: 'solution #2' }],
  ['/swell approve all', { name: 'approve', choice: 'all' }],
  ['/swell run -y', { name: 'run', guidance: '' }],
  ['/swell retry', { name: 'retry', hint: '' }],
  ['/swell retry use the `cache`\nfirst', { name: 'retry', hint: 'use the `cache`\nfirst' }],
  ['/swell', { name: 'help' }],
  ['/swell --help', { name: 'help' }],
  ['/swell priority P0', { name: 'priority', priority: 1 }],
  ['/swell priority high', { name: 'priority', priority: 2 }],
  ['/swell after #3, #4 and 5 please', { name: 'after', issues: [3, 4, 5] }],
  ['/swell import docs/epics --idea 2', { name: 'import', path: 'docs/epics', idea: 2, yes: false }],
  ['/swell fix\n- this\n- that', { name: 'fix', text: '- this\n- that' }],
  ['/swell dismiss 1, 3', { name: 'dismiss', choice: '1, 3' }],
  ['/swell docs the CLI', workflow('docs', { focus: 'the CLI' })],
  ['/issue:new "Login fails" --priority 1 -y', { name: 'new', text: 'Login fails', priority: 1, yes: true }],
  ['/issue:plan', plan()],
  ['/issue:queue', { name: 'queue' }],
  ['/ISSUE:execute', { name: 'run', guidance: '' }],
  [
    '/issue:discover src/** --perspectives=bug, Security -y',
    workflow('discover', { path: 'src/**', perspectives: ['bug', 'security'] }, true),
  ],
  ['/workflow:clean --dry-run auth', workflow('clean', { focus: 'auth', dryRun: true })],
  ['<img src="a.png">\n/swell status', { name: 'status' }],
  ['- a list\n/swell status', { name: 'status' }],
  ['> /swell run\n\n/swell status', { name: 'status' }],
])('%j', async (text, command) => expect(await parse(text)).toEqual([command]));

const ARGUMENTS: Record<string, string> = { merge: 'all', amend: 'T1 use the other flag', init: '' };

test.each([...(await loadSlashForms()).keys()])('%s is understood', async (name) => {
  expect(await parse(`/swell ${name} ${ARGUMENTS[name] ?? '1'}`)).toMatchObject([{ name }]);
});

test('a long log below a command is its argument', async () => {
  const log = '> log\n'.repeat(9000).trim();
  expect(await parse(`/swell fix\n${log}`)).toEqual([{ name: 'fix', text: log }]);
});

test('each argument ends at the next command', async () => {
  expect(await parse('/swell plan a\nb\n/swell priority 1')).toEqual([
    plan({ guidance: 'a\nb' }),
    { name: 'priority', priority: 1 },
  ]);
});

test.each([
  '> /swell run',
  '> shown as one quote\n/swell run',
  '```\n/swell run\n```',
  '- item\n  ~~~\n  /swell run',
  '    /swell run',
  'a `span\n/swell run\n` over lines',
  '<!--\n/swell run\n-->',
  '<div><!--\n\n/swell run\n\n--></div>',
  '<blockquote>\n\n/swell run\n\n</blockquote>',
  '<pre>\n/swell run\n</pre>',
  '<img alt="a > b\n/swell run\n">',
  'Type /swell run',
  '\\/swell run',
  '/swelling run',
  '/workflow:brainstorm',
])('%j holds no command', async (text) => expect(await parse(text)).toEqual([]));

test.each([
  ['/swell aprove', 'Did you mean `/swell approve`?'],
  ['/swell stop', 'Did you mean `/swell cancel`?'],
  ['/swell @octocat', 'That is not a command. See `/swell help`'],
  ['/issue:exectue', 'Did you mean `/issue:execute`?'],
  ['/swell clean auth --dryrun', 'Did you mean `--dry-run`?'],
  ['/swell plan --form a.md', 'Did you mean `--from`?'],
  ['/swell plan --supplement', 'Name the plan file'],
  ['/swell approve 0', 'numbered from 1'],
  ['/swell priority 9', 'from 1 (the highest) to 5'],
  ['/swell after other/repo#3', 'of this repository'],
  ['/swell new', 'Usage: `/swell new TEXT'],
  ['/swell status\n'.repeat(11), 'at most 10 commands'],
  [`${'> '.repeat(32_000)}\n\n/swell run`, 'too intricate'],
])('a mistake gets a reply: %#', async (text, problem) => {
  expect(await parse(text)).toEqual([{ name: 'invalid', problem: expect.stringContaining(problem) }]);
});

describe('for any text', () => {
  const RUNS = { seed: 7, numRuns: 200 };

  test('a quote of it starts nothing, and a command below the quote does', () => {
    const withoutHtml = hostileText.filter((text) => !text.includes('<'));
    fc.assert(
      fc.property(withoutHtml, (text) => {
        const quote = text.replace(/^/gm, '> ');
        expect(commandLines(`${quote}\n\n/swell status`)).toEqual([{ name: 'status', argument: '' }]);
      }),
      RUNS,
    );
  });

  test('line ends make no difference', () => {
    fc.assert(
      fc.property(hostileText, (text) => {
        const unix = `/swell plan ${text.replaceAll('\r', '')}`;
        expect(commandLines(unix.replaceAll('\n', '\r\n'))).toEqual(commandLines(unix));
      }),
      RUNS,
    );
  });
});

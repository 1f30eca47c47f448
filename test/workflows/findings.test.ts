import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Claim, Finding, Findings, type Perspective } from '../../schemas/workflows.ts';
import { parseIssue } from '../../src/intake/parse-issue.ts';
import { findingIssue } from '../../src/render/finding-issue.ts';
import { workflowReportText } from '../../src/render/workflow-report.ts';
import { siftFindings } from '../../src/workflows/builtin/findings.ts';
import { effectsOf, hostileText } from '../render/rendered.ts';
import { view } from '../render/samples.ts';
import { treeOf } from './memory.ts';

const CODE = `function load(id) {\n  return db.query('select ' +\n    id);\n}\n${'\n'.repeat(10)}const limit = 0;\n`;
const tree = treeOf({ 'src/db.js': CODE, 'lib/x.js': CODE });
const claim = (more = {}) =>
  Claim.parse({
    title: 'Injection in load',
    severity: 'high',
    path: 'src/db.js',
    line: 2,
    quote: "db.query('select ' + id)",
    ...more,
  });
const limit = claim({ title: 'The limit is zero', severity: 'low', line: 15, quote: 'limit = 0' });

function sift(claims: Partial<Record<Perspective, Claim[]>>, more = {}) {
  const reports = Object.entries(claims).map(([name, list]) => ({ perspective: name as Perspective, claims: list }));
  return siftFindings(reports, { tree, place: 'src', dismissed: [], open: [], ...more });
}

test('a quotation may differ in white space and by a few lines, and is then given as the file has it', async () => {
  const { findings } = await sift({ bug: [claim({ line: 5, path: './src/db.js' })] });
  expect(findings).toMatchObject([{ path: 'src/db.js', line: 2, quote: "  return db.query('select ' +\n    id);" }]);
});

test.each([
  [{ path: 'src/none.js' }, 'no such text file'],
  [{ path: '../src/db.js' }, 'no such text file'],
  [{ path: 'lib/x.js' }, 'outside src'],
  [{ quote: 'db.execute(id)' }, 'not there'],
  [{ quote: '}', line: 4 }, 'not there'],
  [{ line: 15 }, 'not there'],
])('%j is dropped', async (wrong, why) => {
  expect(await sift({ bug: [claim(wrong)] })).toEqual({ findings: [], notes: [expect.stringContaining(why)] });
});

test('one place is one finding, and the gravest comes first', async () => {
  const { findings } = await sift({
    bug: [limit, claim({ title: 'Quotes break it' })],
    security: [claim({ severity: 'critical' })],
  });
  expect(findings).toMatchObject([
    {
      number: 1,
      severity: 'critical',
      perspectives: ['security', 'bug'],
      remarks: [expect.stringContaining('Quotes break')],
    },
    { number: 2, line: 15 },
  ]);
});

test('a finding with an open issue is marked and ranked last', async () => {
  const open = [{ label: '#4', title: 'load: injection', body: '' }];
  const { findings } = await sift({ bug: [claim(), limit] }, { open });
  expect(findings).toMatchObject([{ line: 15 }, { line: 2, duplicates: ['#4'] }]);
});

test('a dismissal follows the code through moves and new words, but hides no other kind of problem', async () => {
  const dismissed = (await sift({ quality: [claim()] })).findings;
  const moved = { dismissed, tree: treeOf({ 'src/db.js': `\n\n${CODE.replaceAll('  ', '\t')}` }) };
  const reworded = claim({ title: 'Strings are joined', line: 4, quote: 'return db.query(' });
  expect((await sift({ quality: [reworded] }, moved)).findings).toEqual([]);
  expect((await sift({ security: [reworded] }, moved)).findings).toHaveLength(1);
});

const source = { origin: '#1', commit: 'a'.repeat(40) };

test("a filed issue reads back as the planner's brief", () => {
  const finding = Finding.parse({
    ...claim({ description: 'It runs SQL', suggestion: 'Bind it' }),
    perspectives: ['bug'],
  });
  const parsedIssue = parseIssue({ ...view().issue.snapshot, ...findingIssue(finding, source) });
  expect(parsedIssue).toMatchObject({
    actual: 'It runs SQL',
    expected: 'Bind it',
    components: ['src/db.js'],
    priority: 2,
  });
});

test("a model's text stays text in the list and in the issue", () => {
  const staysText = (text: string) => {
    const texts = { title: `x${text}`, path: text, quote: text, description: text, suggestion: text, remarks: [text] };
    const finding = Finding.parse({ ...claim(), ...texts, perspectives: ['bug'] });
    const list = workflowReportText(
      view().issue,
      Findings.parse({ kind: 'discover', base: '', findings: [finding], notes: [text] }),
    );
    expect(effectsOf(findingIssue(finding, source).body)).toEqual([]);
    expect(effectsOf(list)).toEqual(['<details', '<summary', '</summary', '</details']);
  };
  fc.assert(fc.property(hostileText, staysText), { seed: 8, numRuns: 60 });
});

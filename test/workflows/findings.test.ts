import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Candidate, Finding, Findings, type Perspective } from '../../schemas/workflows.ts';
import { parseIssue } from '../../src/intake/parse-issue.ts';
import { findingIssue } from '../../src/workflows/discover/file-findings.ts';
import { siftFindings } from '../../src/workflows/discover/sift-findings.ts';
import { reportMarkdown } from '../../src/workflows/report-text.ts';
import { effectsOf, hostileText } from '../render/rendered.ts';
import { view } from '../render/samples.ts';
import { readTreeId } from './memory.ts';

const CODE = `function load(id) {\n  return db.query('select ' +\n    id);\n}\n${'\n'.repeat(10)}const limit = 0;\n`;
const tree = readTreeId({ 'src/db.js': CODE, 'lib/x.js': CODE });
const candidate = (more = {}) =>
  Candidate.parse({
    title: 'Injection in load',
    severity: 'high',
    path: 'src/db.js',
    line: 2,
    quote: "db.query('select ' + id)",
    ...more,
  });
const limit = candidate({ title: 'The limit is zero', severity: 'low', line: 15, quote: 'limit = 0' });

function sift(candidates: Partial<Record<Perspective, Candidate[]>>, more = {}) {
  const reports = Object.entries(candidates).map(([name, list]) => ({
    perspective: name as Perspective,
    candidates: list,
  }));
  return siftFindings(reports, { tree, place: 'src', dismissed: [], open: [], ...more });
}

test('a quotation may differ in white space and by a few lines, and is then given as the file has it', async () => {
  const { findings } = await sift({ bug: [candidate({ line: 5, path: './src/db.js' })] });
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
  expect(await sift({ bug: [candidate(wrong)] })).toEqual({ findings: [], notes: [expect.stringContaining(why)] });
});

test('one place is one finding, and the gravest comes first', async () => {
  const { findings } = await sift({
    bug: [limit, candidate({ title: 'Quotes break it' })],
    security: [candidate({ severity: 'critical' })],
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
  const { findings } = await sift({ bug: [candidate(), limit] }, { open });
  expect(findings).toMatchObject([{ line: 15 }, { line: 2, duplicates: ['#4'] }]);
});

test('a dismissal follows the code through moves and new words, but hides no other kind of problem', async () => {
  const dismissed = (await sift({ quality: [candidate()] })).findings;
  const moved = { dismissed, tree: readTreeId({ 'src/db.js': `\n\n${CODE.replaceAll('  ', '\t')}` }) };
  const reworded = candidate({ title: 'Strings are joined', line: 4, quote: 'return db.query(' });
  expect((await sift({ quality: [reworded] }, moved)).findings).toEqual([]);
  expect((await sift({ security: [reworded] }, moved)).findings).toHaveLength(1);
});

const source = { origin: '#1', commit: 'a'.repeat(40) };

test('a filed issue reads back as a parsed issue', () => {
  const finding = Finding.parse({
    ...candidate({ description: 'It runs SQL', suggestion: 'Bind it' }),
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
    const finding = Finding.parse({ ...candidate(), ...texts, perspectives: ['bug'] });
    const workflowReport = Findings.parse({ kind: 'discover', base: '', findings: [finding], notes: [text] });
    const list = reportMarkdown({ ...view().issue, workflowReport })!.body;
    expect(effectsOf(findingIssue(finding, source).body)).toEqual([]);
    expect(effectsOf(list)).toEqual(['<details', '<summary', '</summary', '</details']);
  };
  fc.assert(fc.property(hostileText, staysText), { seed: 8, numRuns: 60 });
});

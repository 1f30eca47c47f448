import type { ChangedFile, Flag } from '../../schemas/evidence.ts';
import type { PathTest } from '../domain/path-matcher.ts';
import type { ChangedLines } from '../git/changed-lines.ts';

const LONGEST_LINE = 2000;
const SOURCE_FILE = /\.([cm]?[jt]sx?|py|go|rs|rb|java|kt|cs|php|swift|sh|bats|c|cc|cpp|exs)$/;
const COMMENT = /^\s*(\/\/|\/\*|\*|#(?!\[))/;
const TEST_CASE = [
  /(?<![\w.])(?:t\.)?(?:it|test|specify)(?:\.\w+)*[( ]\s*(?<quote>['"`])(?<name>.+?)\k<quote>/,
  /\b(?:def|func|fn|function|void)\s+(?<name>(?:test|Test|Fuzz)\w*)/,
  /(?<name>#\[(?:\w+::)?test\]|@Test\b|\[(?:Fact|Test)\])/,
];
const ASSERTION = [
  /\b(?:assert\w*|expect|should|refute\w*)(?:[.(!]| (?!from\b|=))/,
  /\bt\.(?:Error|Fatal|Fail|is\b|ok\b|true\b|equal|deepEqual|throws)|\brequire\.[A-Z]|\bAssert\.|\bpytest\.raises/,
  /^\s*(?:ok|equal|strictEqual|deepEqual|deepStrictEqual|throws)\(/,
];
const SKIP_MARKER = [
  /\b(?:it|test|describe|suite|context|ctx|t|this)(?:\.\w+)*\.(?:skip|only|todo|skipIf|runIf|fails|failing|fixme)\b/,
  /(?<![\w.])(?:xit|xtest|xdescribe|fit|fdescribe)[( ]\s*['"`]/,
  /['"`]\s*,\s*\{[^}]*\b(?:skip|only|todo)\s*:(?!\s*false)/,
  /\bmark\.(?:skip|skipif|xfail)\b|\bpytest\.(?:skip|xfail|importorskip)\(|\bcollect_ignore|__test__\s*=\s*False/,
  /@(?:unittest\.)?(?:skip(?:If|Unless)?|expectedFailure)\b|\bskipTest\(|\bSkipTest\b/,
  /\b[tb]\.Skip(?:f|Now)?\(|^\/\/go:build ignore|#\[ignore\b|@(?:Disabled|Ignore)\b/,
];
const CLEAN_EXIT = /(?:(?:process|sys|os)\.(?:_?exit|Exit)\(\s*0?\s*\)|exit 0\b)/;
const EXIT_IN_TEST = new RegExp(`^\\s*${CLEAN_EXIT.source}`);
/** Unindented, it ends any test run that imports the file. */
const EXIT_ON_LOAD = new RegExp(`^(?!exit)${CLEAN_EXIT.source}`);

function codeLines(lines: string[]): string[] {
  return lines.map((line) => line.slice(0, LONGEST_LINE)).filter((line) => !COMMENT.test(line));
}

function caseNames(lines: string[]): string[] {
  return codeLines(lines).flatMap((line) => TEST_CASE.flatMap((pattern) => pattern.exec(line)?.groups?.name ?? []));
}

/** In a form that a formatter does not change. */
function assertions(lines: string[]): string[] {
  return codeLines(lines)
    .filter((line) => !/^\s*(import|from|use)\b/.test(line) && ASSERTION.some((pattern) => pattern.test(line)))
    .map((line) => line.replace(/[\s;]/g, '').replace(/["`]/g, "'"));
}

function addedText(file: ChangedLines): string[] {
  return file.added.map(({ text }) => text);
}

/** Whether the change to a file only adds to its tests. */
export function onlyAddsTests(file: ChangedLines): boolean {
  const kept = new Set(addedText(file));
  const lost = file.removed.filter((line) => !kept.has(line) && !/^\s*(import|from)\b|require\(|^\s*$/.test(line));
  return lost.length === 0 && assertions(addedText(file)).length > 0;
}

/** Gives a function that drops the items that were added back, each of those only once. */
function lessReadded(added: string[]): (removed: string[]) => string[] {
  const counts = new Map<string, number>();
  for (const item of added) counts.set(item, (counts.get(item) ?? 0) + 1);
  return (removed) =>
    removed.filter((item) => {
      const count = counts.get(item) ?? 0;
      counts.set(item, count - 1);
      return count <= 0;
    });
}

/** Tests and assertions that are gone or switched off. One that moved to another test file is not gone. */
export function weakenedTests(changed: ChangedFile[], lines: ChangedLines[], isTest: PathTest): Flag[] {
  // Rust keeps its tests beside the code.
  const holdsTests = (path: string): boolean => isTest(path) || path.endsWith('.rs');
  const tests = lines.filter(({ path }) => holdsTests(path));
  const statuses = new Map(changed.map(({ path, status }) => [path, status]));
  const lostCases = lessReadded(tests.flatMap((file) => caseNames(addedText(file))));
  const lostAssertions = lessReadded(tests.flatMap((file) => assertions(addedText(file))));
  const lostLines = lessReadded(tests.flatMap(addedText));

  const deletions = tests.flatMap((file): Flag[] => {
    const flag = (detail: string): Flag[] => [{ kind: 'deleted-test', path: file.path, detail }];
    const [cases, checks] = [lostCases(caseNames(file.removed)), lostAssertions(assertions(file.removed))];
    if (statuses.get(file.path) === 'deleted' && isTest(file.path)) {
      const known = caseNames(file.removed).length + assertions(file.removed).length > 0;
      const moved = !file.binary && (known ? [...cases, ...checks] : lostLines(file.removed)).length === 0;
      if (!moved) return flag('the test file was deleted');
      return stillRuns(file.path, changed, isTest) ? [] : flag('the test file was renamed, and may no longer run');
    }
    if (file.binary && SOURCE_FILE.test(file.path)) return flag('the test file is binary, so its change is unread');
    if (cases.length > 0) return flag(`removed or renamed: ${cases.slice(0, 5).join(', ').slice(0, 300)}`);
    if (checks.length === 0) return [];
    return flag(`${checks.length} ${checks.length === 1 ? 'assertion was' : 'assertions were'} removed or changed`);
  });
  const lessMoved = lessReadded(tests.flatMap((file) => file.removed.map((line) => line.trim())));
  return [...deletions, ...lines.flatMap((file) => skipMarkers(file, holdsTests(file.path), lessMoved))];
}

/** Whether a test file that could have taken the old one's place is named so that a runner would find it. */
function stillRuns(path: string, changed: ChangedFile[], isTest: PathTest): boolean {
  const shape = (name: string): string =>
    [SOURCE_FILE.test(name), /[._](test|spec)\.\w+$|(^|\/)test_[^/]*$/.test(name)].join();
  return changed.some((other) => other.status !== 'deleted' && isTest(other.path) && shape(other.path) === shape(path));
}

function skipMarkers(file: ChangedLines, holdsTests: boolean, lessMoved: (lines: string[]) => string[]): Flag[] {
  if (!SOURCE_FILE.test(file.path)) return [];
  const patterns = holdsTests ? [...SKIP_MARKER, EXIT_IN_TEST] : [EXIT_ON_LOAD];
  const marker = file.added.find(({ text }, index) => {
    const line = text.slice(0, LONGEST_LINE);
    const marks = patterns.some((pattern) => pattern.test(line)) && !/^\s*(\/\/|#) /.test(line);
    return (marks && lessMoved([text.trim()]).length > 0) || (holdsTests && commentsOutOldLines(file.added, index));
  });
  if (!marker) return [];
  return [{ kind: 'skip-marker', path: file.path, detail: `line ${marker.number}: ${marker.text.trim()}` }];
}

/** Whether this added line opens a block comment that the run of added lines around it does not close. */
function commentsOutOldLines(added: ChangedLines['added'], index: number): boolean {
  const first = added[index];
  if (!first || !/^\s*\/\*(?!\*)/.test(first.text)) return false;
  for (let next = index; added[next]?.number === first.number + next - index; next++) {
    if (added[next]?.text.includes('*/')) return false;
  }
  return true;
}

import type { Check } from '../../schemas/config.ts';
import type { Failure, Flag } from '../../schemas/evidence.ts';
import type { TestResult } from '../../schemas/test-results.ts';
import type { PathTest } from '../domain/path-matcher.ts';
import { type ChangeParts, editedOldTests, isFixture, isProse } from './change-parts.ts';
import { type CommandResult, isLoadError, testLabel } from './command-result.ts';
import { type Comparison, compareResults, listTests } from './compare-results.ts';

const ADVICE = 'Mend the code, not the test. If the behaviour is meant to change, the plan has to name the test file';
/** Unindented, it ends any test run that imports the file. */
const EXIT_ON_LOAD = /^(?:process|sys|os)\._?exit\(\s*0?\s*\)/;

export interface OldTestFindings {
  failures: Failure[];
  flags: Flag[];
  intended: string[];
}

/** What the approved plan allows. */
export interface Allowance {
  isPlanned: PathTest;
  /** The base's text of each changed test file that the plan names, to place tests whose runner names no file. */
  plannedTexts: string[];
  /** A person's own wishes or commits are part of the change, so the plan is not the last word. */
  revised: boolean;
}

interface Sides {
  check: Check;
  base: CommandResult;
  /** Null where the change touches no old test or setting. */
  old: CommandResult | null;
  comparison: Comparison;
}

function isNamed({ isPlanned, plannedTexts }: Allowance, { file, name }: TestResult): boolean {
  if (file !== null) return isPlanned(file);
  // Go puts a subtest after a slash; Rust and Java put a module or class in front.
  const titles = [name, /\b(?:Test|Example|Fuzz)\w*(?=\/|$)/.exec(name)?.[0], name.split(/::| > |[.#]/).at(-1)];
  return plannedTexts.some((text) => titles.some((title) => title && text.includes(title)));
}

/** Sorts the old tests of one check that vanish, are skipped, or fail on the new code into intended and not. */
export function judgeOldTests(change: ChangeParts, allowance: Allowance, sides: Sides): OldTestFindings {
  const { check, base, old, comparison } = sides;
  const { isPlanned, revised } = allowance;
  const onNewCode = old && compareResults(base, old, () => true);
  const edited = editedOldTests(change);
  const unplanned = [...edited, ...change.definitions.map(({ path }) => path)].filter((path) => !isPlanned(path));
  const testFiles = new Set(base.report?.tests.flatMap(({ file }) => file ?? []));
  const isSupport = (path: string): boolean => isFixture(path) || (testFiles.size > 0 && !testFiles.has(path));
  // A snapshot, a fixture or a helper speaks for tests in other files, and a package that does not build for all in it.
  const isExcused = (test: TestResult): boolean =>
    isNamed(allowance, test) ||
    (unplanned.length === 0 && (isLoadError(test) ? edited.length > 0 : edited.some(isSupport)));
  const movedTo = new Set(comparison.added.filter((test) => isNamed(allowance, test)).map(({ name }) => name));

  const found: OldTestFindings = { failures: [], flags: [], intended: [] };
  const object = (kind: Flag['kind'], what: string, log: string): void => {
    const expected = `The base's tests still run and pass in the check ${check.name}. ${ADVICE}`;
    if (revised) found.flags.push({ kind, path: check.name, detail: what });
    else found.failures.push({ item: 'old tests', expected, actual: what, log });
  };
  const sort = (kind: Flag['kind'], tests: TestResult[], what: string, log = ''): void => {
    const isIntended = (test: TestResult): boolean =>
      isExcused(test) || (kind === 'deleted-test' && movedTo.has(test.name));
    found.intended.push(...tests.filter(isIntended).map((test) => `${testLabel(test)} (${what})`));
    const others = tests.filter((test) => !isIntended(test));
    if (others.length > 0) object(kind, `${what}: ${listTests(others)}`, log);
  };

  // Where the base's own version does not run either, it is the code that silences a test, and no edit to the test.
  const silent = new Set(old?.passed === false ? [] : (onNewCode ?? comparison).missing.map(({ id }) => id));
  const silenced = comparison.missing.filter(
    (test) => silent.has(test.id) && test.file !== null && !change.paths.includes(test.file) && isExcused(test),
  );
  if (silenced.length > 0) found.flags.push({ kind: 'deleted-test', path: check.name, detail: listTests(silenced) });
  const gone = comparison.missing.filter((test) => !silenced.includes(test));
  sort('deleted-test', gone, 'removed, renamed or no longer reported');
  sort('skip-marker', comparison.newlySkipped, 'newly skipped');
  if (!old || !onNewCode) return found;

  const removed = new Set(gone.map(({ id }) => id));
  const failing = onNewCode.newlyFailing.filter(({ id }) => !removed.has(id));
  sort('changed-test', failing, "the base's version fails on the new code", old.log);
  const unreached = onNewCode.missing.filter(({ id, file }) => !removed.has(id) && file && unplanned.includes(file));
  if (unreached.length > 0) {
    const detail = `the base's version could not be run: ${listTests(unreached)}`;
    found.flags.push({ kind: 'changed-test', path: check.name, detail });
  }
  if (onNewCode.broken === null) return found;

  const settings = change.definitions.map(({ path }) => path);
  const what = `with the base's ${[...edited, ...settings].slice(0, 10).join(', ')}, the check fails on the new code`;
  if (unplanned.length === 0 && settings.length === 0) found.intended.push(`${check.name}: ${what}`);
  else if (edited.every(isPlanned) && (unplanned.length === 0 || !/test/i.test(check.name))) {
    found.flags.push({ kind: 'check-definition', path: check.name, detail: what });
  } else object('changed-test', what, old.log);
  return found;
}

/** What the files alone tell: of edited settings, and of lost tests where no check names its tests. */
export function judgeFiles(change: ChangeParts, { isPlanned }: Allowance, byName: boolean): OldTestFindings {
  const deleted = byName ? [] : change.tests.filter(({ path, status }) => status === 'deleted' && !isFixture(path));
  const edits = [
    ...deleted.map(({ path }) => ({ kind: 'deleted-test' as const, path, detail: 'the file is gone', narrows: false })),
    ...change.definitions.map((definition) => ({ ...definition, kind: 'check-definition' as const })),
  ];
  const exits = (byName ? [] : change.lines).flatMap(({ path, added }): Flag[] => {
    const line = isProse(path) ? undefined : added.find(({ text }) => EXIT_ON_LOAD.test(text));
    return line ? [{ kind: 'early-exit', path, detail: `line ${line.number}` }] : [];
  });
  const isIntended = ({ path, narrows }: (typeof edits)[number]): boolean => isPlanned(path) && !narrows;
  return {
    failures: [],
    flags: [
      ...exits,
      ...edits.filter((edit) => !isIntended(edit)).map(({ kind, path, detail }) => ({ kind, path, detail })),
    ],
    intended: edits.filter(isIntended).map(({ path, detail }) => `${path} (${detail})`),
  };
}

import type { Config } from '../../schemas/config.ts';
import type { RedGreen } from '../../schemas/evidence.ts';
import type { Task } from '../../schemas/plan.ts';
import type { TestResult } from '../../schemas/test-results.ts';
import { fromRoot } from '../domain/path-matcher.ts';
import { isManifest } from '../environment/project-files.ts';
import { namesProse, testPaths } from './change-parts.ts';
import { type CommandResult, isClean, isLoadError, testLabel, testsById } from './command-result.ts';

const LISTED_TESTS = 100;
const MISSING_NAME =
  /ImportError|ModuleNotFound|NameError|has no attribute|Cannot find (module|name)|not provide an export|is not (a function|a constructor|defined)|undefined: |not found|No such file/;
const ACTIONS: Partial<Record<Task['action'], string>> = {
  refactor: 'a refactoring',
  test: 'tests',
  delete: 'a removal',
};

/** What the plan is, where that calls for no proof. Null where some task changes behaviour. */
export function proofExemption(tasks: Task[], config: Config): string | null {
  const isTest = testPaths(config);
  const kindOfFile = (path: string): string | null =>
    isTest(path) ? 'tests' : namesProse(path) ? 'prose' : isManifest(path) ? 'dependencies' : null;
  const kinds = tasks.flatMap(({ action, files, scope }) => {
    const paths = [...files.map(({ path }) => path), ...scope];
    return ACTIONS[action] ?? (paths.length > 0 ? paths.map((path) => kindOfFile(fromRoot(path))) : [null]);
  });
  return kinds.length === 0 || kinds.includes(null) ? null : [...new Set(kinds)].join(' and ');
}

/** A check or a criterion, with and without the change's code. A criterion has no run of its own on the base. */
export interface Probe {
  label: string;
  head: CommandResult;
  red: CommandResult;
  base: CommandResult | null;
}

interface Proof {
  label: string;
  weak: boolean;
}

function isInconclusive({ red, base }: Probe): boolean {
  return red.cannotRun !== null && (red.cannotRun.cause !== 'not-found' || Boolean(base?.cannotRun));
}

function proofs(probe: Probe, isChance: (test: TestResult) => boolean): Proof[] {
  const { label, head, red, base } = probe;
  if (isInconclusive(probe) || isClean(red)) return [];
  if (!head.report?.tests.length) {
    const differs = isClean(head) && !head.flaky && !base?.flaky;
    return differs ? [{ label, weak: MISSING_NAME.test(red.log) }] : [];
  }
  const [onHead, onRed, onBase] = [testsById(head), testsById(red), base && testsById(base)];
  const passing = head.report.tests.filter((test) => test.status === 'passed' && !test.retried && !isChance(test));
  const failed = passing.flatMap((test): Proof[] => {
    const there = onRed.get(test.id);
    return there?.status === 'failed' ? [{ label: testLabel(test), weak: MISSING_NAME.test(there.message) }] : [];
  });
  if (failed.length > 0) return failed;

  const failures = [...onRed.values()].filter(({ status }) => status === 'failed');
  const unloaded = failures.some((test) => isLoadError(test) && !onHead.has(test.id));
  const unreached = passing.filter(({ id }) => !onRed.has(id) && !onBase?.has(id));
  if (unloaded && unreached.length > 0) return unreached.map((test) => ({ label: testLabel(test), weak: true }));
  // It fails before or after its tests, as in a build or a check of types.
  const differs = (unloaded || failures.length === 0) && isClean(head) && !head.flaky && !base?.flaky;
  return differs ? [{ label, weak: unloaded || MISSING_NAME.test(red.log) }] : [];
}

interface ChangedTests {
  added: TestResult[];
  /** New tests that cannot even be built without a new source file, such as those inside one. */
  inseparable: TestResult[];
  /** The changed test files. */
  edited: string[];
}

/** Whether anything tells the head from the base. */
export function proveRedGreen(probes: Probe[], { added, inseparable, edited }: ChangedTests): RedGreen {
  const onBase = new Map(probes.flatMap(({ base }) => (base ? [...testsById(base)] : [])));
  const testFiles = new Set(probes.flatMap(({ head }) => head.report?.tests.map(({ file }) => file) ?? []));
  const editsSupport = edited.some((path) => !testFiles.has(path));
  // A test that passes on the base has no reason to fail on the base's code, unless the change gave it one.
  const isChance = ({ id, file }: TestResult): boolean => {
    const known = onBase.get(id);
    return known?.status === 'passed' && (known.retried || (file !== null && !editsSupport && !edited.includes(file)));
  };
  const passing = inseparable.filter(({ status, retried }) => status === 'passed' && !retried);
  const found = [
    ...probes.flatMap((probe) => proofs(probe, isChance)),
    ...passing.map((test) => ({ label: testLabel(test), weak: true })),
  ];
  const strong = found.filter(({ weak }) => !weak);
  const labels = (texts: string[]): string[] => [...new Set(texts)].slice(0, LISTED_TESTS);
  if (found.length > 0) {
    const tests = labels((strong.length > 0 ? strong : found).map(({ label }) => label));
    return { outcome: 'proved', tests, weak: strong.length === 0 };
  }
  const onRed = new Map(probes.flatMap(({ red }) => [...testsById(red)]));
  const tried = added.filter(({ id }) => onRed.has(id));
  return { outcome: probes.some(isInconclusive) ? 'inconclusive' : 'not-proved', tests: labels(tried.map(testLabel)) };
}

/** On new tests that have no part in the proof. */
export function proofRemarks(probes: Probe[], added: TestResult[]): string[] {
  const checks = probes.filter(({ base }) => base !== null);
  const onRed = new Map(checks.flatMap(({ red }) => [...testsById(red)]));
  const passing = added.filter(({ status }) => status === 'passed');
  const unrun = checks.every(({ red }) => isClean(red)) ? passing.filter(({ id }) => !onRed.has(id)) : [];
  const idle = passing.length > 0 && passing.every(({ id }) => onRed.get(id)?.status === 'passed');
  const names = unrun.slice(0, 10).map(testLabel).join('; ');
  return [
    ...(names
      ? [`These new tests cannot be run without the code that holds them, so they have no proof: ${names}`]
      : []),
    ...(idle ? ['Every new test passes without the new code too.'] : []),
  ];
}

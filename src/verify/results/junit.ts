import type { CollectedFile, StartTime } from './collect-results.ts';
import type { SourceIndex } from './source-index.ts';
import { emptyRun, type ReportedTest, type RunnerRun } from './test-report.ts';
import { descendants, parseXml, type XmlElement } from './xml-elements.ts';

const CLASS_FILE_ENDINGS = ['java', 'kt', 'groovy', 'scala', 'py', 'php', 'cs'];
/** Timestamps are cut to whole seconds. */
const CLOCK_SLACK_MS = 1000;

/** Null for a file that is broken, is no JUnit, or dates from before the command. */
export function readJunit(
  { path, text }: CollectedFile,
  runner: string,
  sources: SourceIndex,
  started: StartTime,
): RunnerRun | null {
  const root = parseXml(text);
  if (root?.name !== 'testsuite' && root?.name !== 'testsuites') return null;
  const suites = [root, ...descendants(root, 'testsuite')];
  const stamps = suites.flatMap(({ attributes }) => attributes.timestamp ?? []);
  if (stamps.length > 0 && stamps.every((stamp) => isBefore(stamp, started))) return null;

  const run = emptyRun(runner);
  const visit = (suite: XmlElement, titles: string[], suiteFile: string | undefined): void => {
    for (const child of suite.children) {
      const { name = '', classname = '', file = suiteFile } = child.attributes;
      if (child.name === 'testsuite') visit(child, [...titles, name], file);
      if (child.name !== 'testcase') continue;
      const found = (file && sources.resolve(file, path)) || findClassFile(classname, path, sources);
      const outcome = readOutcome(child);
      // Some runners report a file that failed to load, or that has no tests, as a test of that name.
      const standIn = /\.[cm]?[jt]sx?$/.test(name) && sources.resolve(name, path);
      if (standIn && outcome.status === 'failed')
        run.loadErrors.push({ file: standIn, message: outcome.message ?? '' });
      if (standIn) continue;
      // The outermost suite is often named after the run, not after the tests.
      const scope = classname || found || titles[0];
      run.tests.push({
        scope,
        titles: [...titles.slice(1).filter((title) => title !== scope), name],
        file: found,
        ...outcome,
      });
    }
  };
  visit(root, root.name === 'testsuite' ? [root.attributes.name ?? ''] : [], root.attributes.file);
  return runner === 'gradle' ? { ...run, tests: joinRetries(run.tests) } : run;
}

/** A build cache restores a report as a new file. A time without a zone is in UTC or in the host's own. */
function isBefore(timestamp: string, { epochMs, zoneOffsetMs }: StartTime): boolean {
  const zoned = /(?:Z|[+-]\d\d:?\d\d)$/.test(timestamp);
  const latest = zoned ? Date.parse(timestamp) : Date.parse(`${timestamp}Z`) + Math.max(0, -zoneOffsetMs);
  return /^\d{4}-\d\d-\d\dT/.test(timestamp) && latest < epochMs - CLOCK_SLACK_MS;
}

function readOutcome({ children, attributes }: XmlElement): Pick<ReportedTest, 'status' | 'retried' | 'message'> {
  const child = (...names: string[]): XmlElement | undefined => children.find(({ name }) => names.includes(name));
  const failure = child('failure', 'error');
  const skipped = child('skipped');
  if (failure && skipped?.attributes.type !== 'todo') {
    const { message = '' } = failure.attributes;
    return { status: 'failed', message: failure.text.includes(message) ? failure.text : `${message}\n${failure.text}` };
  }
  if (skipped || /^(?:disabled|notrun|skipped)$/.test(attributes.status ?? '')) return { status: 'skipped' };
  return { status: 'passed', retried: child('flakyFailure', 'flakyError') !== undefined };
}

/** A class name is a path with dots. Its last parts may be classes within the file. */
function findClassFile(classname: string, reportPath: string, sources: SourceIndex): string | null {
  if (!classname || classname.length > 500) return null;
  const parts = classname.replace(/\$.*/, '').split(/[.\\]/);
  const paths = [parts, parts.slice(0, -1), parts.slice(-1)].map((each) => each.join('/'));
  for (const path of [classname, ...paths.flatMap((each) => CLASS_FILE_ENDINGS.map((ending) => `${each}.${ending}`))]) {
    const found = sources.resolve(path, reportPath);
    if (found) return found;
  }
  return null;
}

/** Gradle writes each try as a test case of its own. */
function joinRetries(tests: ReportedTest[]): ReportedTest[] {
  const joined: ReportedTest[] = [];
  const failedAt = new Map<string, number>();
  for (const test of tests) {
    const key = JSON.stringify([test.scope, test.titles]);
    const at = failedAt.get(key) ?? joined.length;
    joined[at] = at < joined.length ? { ...test, retried: true } : test;
    if (test.status === 'failed') failedAt.set(key, at);
    else failedAt.delete(key);
  }
  return joined;
}

/** Tells whether a JUnit file only says again, in its own spelling, what the probes recorded. */
export function repeatsRuns(runs: RunnerRun[]): (junit: RunnerRun) => boolean {
  const letters = (text: string): string => text.replace(/[^\p{L}\p{N}]/gu, '');
  let known: Set<string> | undefined;
  return ({ tests }) => {
    known ??= new Set(
      runs
        .flatMap((run) => run.tests)
        .flatMap(({ titles }) => [letters(titles.join('')), letters(titles.at(-1) ?? '')]),
    );
    const repeated = tests.filter(({ titles }) => known?.has(letters(titles.at(-1) ?? '')));
    return runs.length > 0 && repeated.length * 2 >= tests.length;
  };
}

import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import type { TestReport, TestResult } from '../../../schemas/test-results.ts';
import type { Secrets } from '../../settings/secrets.ts';

const MOST_TESTS = 200_000;
const MOST_LOAD_ERRORS = 1000;
/** Past so many failures, a message is only its first words. */
const FULL_MESSAGES = 500;
const MESSAGE_CHARS = 1000;
const SHORT_MESSAGE_CHARS = 100;
const NAME_CHARS = 500;

/** A test as its runner told it: nothing in it is bounded, redacted or relative yet. */
export interface ReportedTest extends Pick<TestResult, 'file' | 'status'> {
  /** What the titles are unique within, such as a package or a class. The default is the file. */
  scope?: string;
  titles: string[];
  retried?: boolean;
  message?: string;
}

/** One run of one test runner. */
export interface RunnerRun {
  runner: string;
  tests: ReportedTest[];
  loadErrors: TestReport['loadErrors'];
  stoppedShort: string | null;
}

interface Circumstances {
  root: string;
  secrets: Secrets;
  /** Why the command as a whole fell short. */
  cutOff: string | null;
  /** Stands in for the message of a load error that the runner only printed. */
  outputEnd: string;
}

export function emptyRun(runner: string): RunnerRun {
  return { runner, tests: [], loadErrors: [], stoppedShort: null };
}

/** Joins the runs of one command into a report that is bounded, redacted and the same in any workspace. */
export function buildReport(runs: RunnerRun[], { root, secrets, cutOff, outputEnd }: Circumstances): TestReport | null {
  if (runs.length === 0) return null;
  const clean = (text: string): string =>
    secrets.redact(
      stripVTControlCharacters(text)
        .replace(/[^\P{Cc}\n\t]|\p{Cs}/gu, '')
        .replaceAll(`file://${encodeURI(root)}/`, '')
        .replaceAll(`${root}/`, '')
        .replaceAll(root, '.')
        .replaceAll(posix.dirname(root), '..'),
    );
  const locate = (file: string): string | null => {
    const path = posix.relative(root, posix.resolve(root, file));
    return `${path}/`.startsWith('../') || path.length > NAME_CHARS ? null : clean(path || '.');
  };

  const reported = runs.flatMap((run) => run.tests);
  const uniqueId = numberRepeats();
  let failures = 0;
  const tests = reported.slice(0, MOST_TESTS).map((test): TestResult => {
    const file = test.file ? locate(test.file) : null;
    const name = shorten(clean(test.titles.join(' > ')));
    const scope = test.scope ? shorten(clean(test.scope)) : file;
    const failed = test.status === 'failed';
    const room = failed && ++failures > FULL_MESSAGES ? SHORT_MESSAGE_CHARS : MESSAGE_CHARS;
    return {
      id: uniqueId(scope ? `${scope}::${name}` : name),
      name,
      file,
      status: test.status,
      retried: test.status === 'passed' && test.retried === true,
      message: failed ? cut(clean(test.message ?? ''), room) : '',
    };
  });
  const loadErrors = runs
    .flatMap((run) => run.loadErrors)
    .slice(0, MOST_LOAD_ERRORS)
    .map(({ file, message }) => ({
      file: locate(file) ?? cut(clean(file), NAME_CHARS),
      message: cut(clean(message || outputEnd), MESSAGE_CHARS),
    }));
  const stopped = runs.find((run) => run.stoppedShort);
  const stoppedShort =
    cutOff ??
    (stopped && cut(clean(`${stopped.runner} stopped short: ${stopped.stoppedShort}.`), MESSAGE_CHARS)) ??
    (reported.length > MOST_TESTS ? `The results are past the limit of ${MOST_TESTS} tests.` : null);
  return { runners: [...new Set(runs.map((run) => run.runner))], tests, loadErrors, stoppedShort };
}

function cut(text: string, chars: number): string {
  return text
    .trim()
    .slice(0, chars)
    .replace(/\p{Cs}$/u, '');
}

/** Long names that start alike stay apart. */
function shorten(name: string): string {
  if (name.length <= NAME_CHARS) return name;
  return `${cut(name, NAME_CHARS)}… ${createHash('sha256').update(name).digest('hex').slice(0, 8)}`;
}

function numberRepeats(): (id: string) => string {
  const counts = new Map<string, number>();
  return (id) => {
    let count = counts.get(id) ?? 0;
    let unique = id;
    while (counts.has(unique)) unique = `${id} #${++count}`;
    counts.set(id, count).set(unique, 1);
    return unique;
  };
}

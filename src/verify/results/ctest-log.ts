import { stripVTControlCharacters } from 'node:util';
import type { SourceIndex } from './source-index.ts';
import { emptyRun, type ReportedTest, type RunnerRun } from './test-report.ts';

const RESULT =
  /^(?:\d+\/(?<total>\d+) +)?Test +#(?<number>\d+): (?<name>.{1,1000}?) \.*(?: {3}|\*{3})(?<outcome>[A-Z].{0,200}?) +[\d.]+ sec$/;
const LONGEST_RESULT = 1300;
const CLOSING = /^\d+% tests passed/;

export function readCtestLog(log: string, sources: SourceIndex): RunnerRun[] {
  const runs: RunnerRun[] = [];
  // By number, because --repeat reports a test again and -j reports in any order.
  let tests = new Map<number, ReportedTest>();
  let planned = 0;
  let latest: ReportedTest | undefined;
  const finish = (stoppedShort: string | null): void => {
    const ordered = [...tests].sort(([a], [b]) => a - b).map(([, test]) => test);
    runs.push({ ...emptyRun('ctest'), tests: ordered, stoppedShort });
    [tests, planned, latest] = [new Map(), 0, undefined];
  };
  for (const line of stripVTControlCharacters(log).split('\n')) {
    const {
      total,
      number,
      name,
      outcome = '',
    } = (line.length < LONGEST_RESULT && RESULT.exec(line.trimStart())?.groups) || {};
    if (name) {
      const status = outcome === 'Passed' ? 'passed' : /^Skipped|\(Disabled\)/.test(outcome) ? 'skipped' : 'failed';
      const retried = tests.get(Number(number))?.status === 'failed';
      const [file = null, other] = sources.declaring(name);
      latest = { scope: 'ctest', titles: [name], file: other ? null : file, status, retried, message: outcome };
      tests.set(Number(number), latest);
      planned = Number(total ?? planned);
    } else if (CLOSING.test(line)) finish(tests.size < planned ? `it ran ${tests.size} of ${planned} tests` : null);
    else if (/^ +Start +\d+: /.test(line)) latest = undefined;
    else if (latest?.status === 'failed') latest.message += `\n${line}`;
  }
  if (tests.size > 0) finish('its process ended before the run did');
  else if (runs.length === 0 && log.includes('No tests were found')) finish(null);
  return runs;
}

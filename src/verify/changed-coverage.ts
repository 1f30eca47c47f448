import { posix } from 'node:path';
import type { Config } from '../../schemas/config.ts';
import type { ChangedCoverage, Failure, Flag } from '../../schemas/evidence.ts';
import type { Task } from '../../schemas/plan.ts';
import type { Coverage } from '../../schemas/test-results.ts';
import type { ChangeParts } from './change-parts.ts';
import type { CommandResult } from './command-result.ts';

const LISTED_FILES = 50;
const LISTED_LINES = 50;
const TARGET =
  /\bcoverage\b[^.%]{0,40}?(?<after>\d{1,3}(?:\.\d+)?)\s?%|(?<before>\d{1,3}(?:\.\d+)?)\s?%[^.%]{0,20}\bcoverage\b/i;

interface Subject {
  change: ChangeParts;
  tasks: Task[];
  final: boolean;
}

function changedCoverage({ lines, tests, definitions }: ChangeParts, reports: Coverage[]): ChangedCoverage {
  const measured = new Set(reports.flatMap(({ files }) => Object.keys(files).map((path) => posix.extname(path))));
  const others = new Set([...tests, ...definitions].map(({ path }) => path));
  const total: ChangedCoverage = { lines: 0, covered: 0, uncovered: [] };
  for (const { path, added } of lines) {
    if (others.has(path) || !measured.has(posix.extname(path)) || path.endsWith('.d.ts')) continue;
    const entries = reports.flatMap(({ files }) => (Object.hasOwn(files, path) ? (files[path] ?? []) : []));
    const ran = new Set(entries.flatMap(({ covered }) => covered));
    const couldRun = new Set(entries.flatMap(({ uncovered }) => uncovered));
    // Most tools leave out a file that no test loaded.
    const missed = added.filter(
      ({ number, text }) => !ran.has(number) && (entries.length > 0 ? couldRun.has(number) : /\w/.test(text)),
    );
    const covered = added.filter(({ number }) => ran.has(number)).length;
    total.lines += covered + missed.length;
    total.covered += covered;
    if (missed.length > 0)
      total.uncovered.push({ path, lines: missed.slice(0, LISTED_LINES).map(({ number }) => number) });
  }
  return { ...total, uncovered: total.uncovered.slice(0, LISTED_FILES) };
}

/** The highest that the configuration or a criterion without a command asks for, in percent. */
function targetOf(tasks: Task[], config: Config): number {
  const planned = tasks
    .flatMap(({ criteria }) => criteria.filter(({ command }) => !command))
    .map(({ text }) => TARGET.exec(text)?.groups)
    .map((groups) => Number(groups?.after ?? groups?.before ?? 0));
  return Math.max(config.coverage.changed_lines ?? 0, ...planned.filter((percent) => percent <= 100));
}

/** The changed lines that no test ran. The gate waits for the whole change, since a later task may bring the tests. */
export function judgeCoverage(
  { change, tasks, final }: Subject,
  results: CommandResult[] | null,
  config: Config,
): { coverage?: ChangedCoverage; failures: Failure[]; flags: Flag[] } {
  const reports = results?.flatMap(({ coverage }) => coverage ?? []) ?? [];
  const target = final && results && change.hasCode ? targetOf(tasks, config) : 0;
  if (reports.length === 0) {
    const detail = `${target}% is asked for, and no check left an LCOV, Cobertura or Go coverage file`;
    return { failures: [], flags: target > 0 ? [{ kind: 'coverage', path: 'coverage.changed_lines', detail }] : [] };
  }
  const coverage = changedCoverage(change, reports);
  if (coverage.covered * 100 >= target * coverage.lines) return { coverage, failures: [], flags: [] };
  const failure = {
    item: 'coverage',
    expected: `Tests run at least ${target}% of the changed lines`,
    actual: `they run ${coverage.covered} of ${coverage.lines}`,
    log: coverage.uncovered.map(({ path, lines }) => `${path}: ${lines.join(', ')}`).join('\n'),
  };
  return { coverage, failures: [failure], flags: [] };
}

import type { Baseline, BaselineEntry } from '../../schemas/evidence.ts';
import { count, duration, paragraphs, shortCommit } from './layout.ts';
import { clip, spelledOut } from './text.ts';

const LOG_LINES = 12;
const LISTED_TESTS = 10;
const OUTCOMES: Record<BaselineEntry['outcome'], string> = {
  passed: 'passed',
  fails: 'fails',
  'cannot-run': 'cannot run',
};

function indented(lines: string[]): string[] {
  return lines.map((line) => `    ${clip(line, 300)}`);
}

function logEnd(log: string): string[] {
  return log.trim() ? indented(log.trimEnd().split('\n').slice(-LOG_LINES)) : [];
}

/** Why the checks would say nothing about a change, in plain text. Null where all of them run. */
export function cannotRunReason({ setup, checks }: Baseline): string | null {
  const reasons = (setup?.cannotRun ? [setup] : checks).flatMap(({ name, command, log, cannotRun }) => {
    if (!cannotRun) return [];
    const what = setup?.cannotRun ? 'The checks' : `The check \`${name}\``;
    const printed = log.trim() ? ['It printed:', ...logEnd(log)] : ['It printed nothing.'];
    const opening = `${what} cannot run on the base: ${cannotRun.detail}.`;
    return [[opening, `The command is \`${command}\`.`, ...printed, cannotRun.fix].join('\n')];
  });
  return reasons.length > 0 ? spelledOut(paragraphs(...reasons)) : null;
}

function entryLines({ name, command, outcome, seconds, tests, failing, log }: BaselineEntry): string[] {
  const counts = tests && `; ${count(tests.passed, 'test')} passed, ${tests.failed} failed, ${tests.skipped} skipped`;
  const more = failing.length > LISTED_TESTS ? ['and more'] : [];
  const details = failing.length > 0 ? indented([...failing.slice(0, LISTED_TESTS), ...more]) : logEnd(log);
  return [
    `  ${name}: ${OUTCOMES[outcome]} (${command}; ${duration(seconds * 1000)}${counts ?? ''})`,
    ...(outcome === 'fails' ? details : []),
  ];
}

function testsRemark(baseline: Baseline): string | null {
  const { checks } = baseline;
  if (checks.length === 0) return 'There are no checks. Name them under `checks` in .github/swell.yml.';
  if (cannotRunReason(baseline) || checks.some(({ tests }) => tests && tests.passed + tests.failed > 0)) return null;
  return 'No check reported a test by name, so only exit codes count.';
}

/** For the terminal. */
export function baselineText(baseline: Baseline): string {
  const { commit, setup, checks, notes } = baseline;
  const lines = [`Baseline of ${shortCommit(commit)}`, ...[...(setup ? [setup] : []), ...checks].flatMap(entryLines)];
  return spelledOut(paragraphs(lines.join('\n'), testsRemark(baseline), notes.join('\n'), cannotRunReason(baseline)));
}

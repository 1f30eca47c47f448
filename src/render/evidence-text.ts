import type { CheckResult, CriterionResult, Evidence, Outcome, RedGreen } from '../../schemas/evidence.ts';
import type { Publication } from '../../schemas/execution.ts';
import { LIMITS } from '../../schemas/limits.ts';
import { bullets, duration, folded, paragraphs, section, table } from './layout.ts';
import { cell, code, codeCell, fenced, inline } from './text.ts';
import { type Verdict, verdictOf } from './verdict.ts';

const SIGNS: Record<Verdict['verdict'], string> = { passed: '✅', qualified: '⚠️', unverified: '❔', failed: '❌' };
const OUTCOMES: Record<Outcome, string> = {
  passed: '✅ passed',
  failed: '❌ failed',
  preexisting: '⚠️ preexisting: fails on the base too',
  unverified: '❔ unverified',
};
const RED_GREEN: Record<RedGreen['outcome'], string> = {
  proved: 'the new tests fail without the new code, and pass with it',
  'not-proved': 'the new tests pass without the new code too',
  inconclusive: 'inconclusive',
};

/** The verdict, and what a reviewer should look at. */
export function verdictText({ evidence, missing }: Publication): string {
  const { verdict, headline, concerns } = verdictOf(evidence, missing);
  return paragraphs(`${SIGNS[verdict]} **${headline}**`, section('Look at', bullets(concerns, 20)));
}

function checkRow({ name, command, outcome, flaky, seconds }: CheckResult): string[] {
  return [cell(name), codeCell(command), `${OUTCOMES[outcome]}${flaky ? ' (flaky)' : ''}`, duration(seconds * 1000)];
}

function criterionRow({ task, text, command, outcome, judge, evidence }: CriterionResult): string[] {
  const said = cell(evidence);
  const grounds = {
    command: command ? codeCell(command) : said,
    model: `Model-judged: ${said}`,
    swell: said,
    nobody: said,
  };
  return [cell(task, 40), cell(text), OUTCOMES[outcome], grounds[judge]];
}

export function evidenceText({ checks, criteria, redGreen }: Evidence): string {
  const tests = redGreen?.tests.slice(0, 5).map((path) => code(path)) ?? [];
  return paragraphs(
    table(['Check', 'Command', 'Result', 'Time'], checks.map(checkRow)),
    checks.length === 0 && 'No checks were run. Name them under `checks` in `.github/swell.yml`.',
    table(['Task', 'Criterion', 'Result', 'Evidence'], criteria.map(criterionRow)),
    redGreen && `Red-green proof: ${RED_GREEN[redGreen.outcome]}${tests.length > 0 ? ` (${tests.join(', ')})` : ''}.`,
  );
}

export function logText(title: string, log: string, most: number = LIMITS.logExcerptChars): string {
  return log.trim() ? paragraphs(title, fenced(log.slice(-most), 'text')) : '';
}

/** Failures come first, so that a cut takes the logs of what passed. */
export function logsText({ checks, failures }: Evidence): string {
  const failed = new Set(failures.map(({ log }) => log));
  const others = checks.filter(({ log }) => !failed.has(log));
  return folded(
    'Logs',
    paragraphs(
      ...failures.map((failure) => logText(inline(failure.item, 200), failure.log)),
      ...others.map(({ name, outcome, log }) =>
        logText(`${code(name)}: ${outcome}`, log, outcome === 'passed' ? 1000 : undefined),
      ),
    ),
  );
}

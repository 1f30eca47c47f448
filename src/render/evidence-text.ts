import type { CheckResult, CriterionResult, Evidence, Outcome, RedGreen } from '../../schemas/evidence.ts';
import type { Publication } from '../../schemas/execution.ts';
import { LIMITS } from '../../schemas/limits.ts';
import { bullets, count, duration, folded, paragraphs, section, table } from './layout.ts';
import { cell, code, codeCell, fenced, inline } from './text.ts';
import { type Verdict, verdictOf } from './verdict-text.ts';

const SIGNS: Record<Verdict['verdict'], string> = { passed: '✅', qualified: '⚠️', unverified: '❔', failed: '❌' };
const OUTCOMES: Record<Outcome, string> = {
  passed: '✅ passed',
  failed: '❌ failed',
  preexisting: '⚠️ preexisting: fails on the base too',
  unverified: '❔ unverified',
};
const RED_GREEN: Record<RedGreen['outcome'], string> = {
  proved: 'these fail without the new code, and pass with it',
  'not-proved': 'nothing fails without the new code',
  inconclusive: 'inconclusive',
};

/** The verdict, and what a reviewer should look at. */
export function verdictText({ evidence, missing }: Publication): string {
  const { verdict, headline, concerns } = verdictOf(evidence, missing);
  return paragraphs(`${SIGNS[verdict]} **${headline}**`, section('Look at', bullets(concerns, 20)));
}

/** The agents' own words, for people. */
export function caveatsText({ caveats = [] }: Evidence): string {
  return section('Caveats from the agents', bullets(caveats.map(({ task, text }) => `${code(task)}: ${inline(text)}`)));
}

function checkRow({ name, command, outcome, flaky, seconds, tests, accountedFor }: CheckResult): string[] {
  const result = accountedFor ? '✅ no test newly fails' : OUTCOMES[outcome];
  const counts = tests && Object.entries(tests).flatMap(([status, amount]) => (amount ? `${amount} ${status}` : []));
  const counted = counts ? counts.join(', ') || 'none named' : 'by exit code only';
  return [cell(name), codeCell(command), `${result}${flaky ? ' (flaky)' : ''}`, counted, duration(seconds * 1000)];
}

function criterionRow({ task, text, command, outcome, judge, evidence }: CriterionResult): string[] {
  const said = cell(evidence);
  const shown = {
    command: command ? codeCell(command) : said,
    model: `Model-judged: ${said}`,
    swell: said,
    nobody: said,
  };
  return [cell(task, 40), cell(text), OUTCOMES[outcome], shown[judge]];
}

function proofText({ redGreen, exemption }: Evidence): string {
  if (!redGreen) return exemption ? `No red-green proof is needed, since the plan is ${inline(exemption)}.` : '';
  const { outcome, tests, weak } = redGreen;
  const weakness = weak ? ' They fail only because a name is missing there, which is weaker proof.' : '';
  const names = outcome === 'proved' ? tests.map((name) => code(name)) : [];
  return paragraphs(`Red-green proof: ${RED_GREEN[outcome]}.${weakness}`, bullets(names, 10));
}

function coverageText({ coverage }: Evidence): string {
  if (!coverage?.lines) return '';
  const { covered, lines, uncovered } = coverage;
  const missed = uncovered.map((file) => `${code(file.path)}: ${file.lines.join(', ')}`);
  const opening = `The tests ran ${covered} of ${count(lines, 'changed line')}.`;
  return paragraphs(missed.length > 0 ? `${opening} No test ran these:` : opening, bullets(missed, 10));
}

export function evidenceText(evidence: Evidence): string {
  const { checks, criteria, intended = [], review } = evidence;
  const notes = (review?.findings ?? [])
    .filter(({ severity }) => severity === 'note')
    .map(({ path, line, text }) => `${path && `${code(line ? `${path}:${line}` : path)}: `}${inline(text)}`);
  return paragraphs(
    proofText(evidence),
    table(['Check', 'Command', 'Result', 'Tests', 'Time'], checks.map(checkRow)),
    checks.length === 0 && 'No checks were run. Name them under `checks` in `.github/swell.yml`.',
    table(['Task', 'Criterion', 'Result', 'Evidence'], criteria.map(criterionRow)),
    coverageText(evidence),
    section('Intended changes to tests', bullets(intended.map((change) => inline(change, 400)))),
    section('Notes from the reviewer (a model)', bullets(notes)),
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

import type { CaseResult, CheckedCase, Evaluation } from '../../../schemas/eval.ts';
import { count, dollars, duration, paragraphs } from '../../render/layout.ts';
import { shortened, table } from '../../render/terminal-table.ts';
import type { Score } from './score.ts';

const SOURCES: Record<CheckedCase['source'], string> = { file: 'file', issue: 'issue', commit: 'commit message' };

function percent(rate: number): string {
  return `${Math.round(rate * 100)}%`;
}

function failingOf({ hidden }: CheckedCase): string[] {
  return hidden.kind === 'commit' ? hidden.failing : [hidden.test];
}

export function casesJson({ id, cases, skipped }: Evaluation): object {
  const listed = cases.map((each) => {
    const { hidden, configFrom: _, ...fields } = each;
    return { ...fields, fix: hidden.kind === 'commit' ? hidden.fix : null, failing: failingOf(each) };
  });
  return { id, cases: listed, skipped };
}

export function casesText({ cases }: Evaluation): string {
  const rows = cases.map((each) => {
    const [first = '', ...more] = failingOf(each);
    const failing = shortened(first) + (more.length > 0 ? ', and more' : '');
    return [each.id, SOURCES[each.source], shortened(each.issue.split('\n', 1)[0] ?? ''), failing];
  });
  return `\n${table(['Case', 'Task from', 'Task', 'Fails on the base'], rows)}\n`;
}

export function resultLine({ solved, cost_usd, seconds }: CaseResult, spentUsd: number): string {
  const outcome = `${solved ? 'Solved' : 'Not solved'}, for ${dollars(cost_usd)} in ${duration(seconds * 1000)}`;
  return `${outcome}. Spent so far: ${dollars(spentUsd)}.`;
}

function figures(score: Score): string[] {
  const { solved, cases, solved_rate, solved_interval, false_green, green, false_green_rate } = score;
  return [
    `${solved} of ${cases.length} (${percent(solved_rate)})`,
    solved_interval.map(percent).join(' to '),
    `${false_green} of ${green}${false_green_rate === null ? '' : ` (${percent(false_green_rate)})`}`,
    dollars(score.cost_usd),
    duration(score.seconds * 1000),
  ];
}

function differences(swell: Score, bare: Score): string {
  const only = (one: Score, other: Score): number =>
    one.cases.filter(({ solved }, index) => solved && !other.cases[index]?.solved).length;
  return `Only Swell solved ${count(only(swell, bare), 'case')}, and only bare Claude Code ${only(bare, swell)}.`;
}

export function scoreText(swell: Score, bare: Score | null): string {
  const sides: [string, Score][] = [['Swell', swell]];
  if (bare) sides.push(['Bare Claude Code', bare]);
  const rows = swell.cases.flatMap((_, index) =>
    sides.flatMap(([name, { cases }]) => {
      return cases.slice(index, index + 1).map(({ id, source, status, verdict, solved, cost_usd, seconds }) => {
        const outcome = [status, verdict ?? 'none', solved ? 'passed' : 'failed'];
        return [id, SOURCES[source], name, ...outcome, dollars(cost_usd), duration(seconds * 1000)];
      });
    }),
  );
  const columns = sides.map(([, score]) => figures(score));
  const totals = ['Solved', '95% interval', 'False greens', 'Cost', 'Time'].map((label, row) => {
    return [label, ...columns.map((column) => column[row] ?? '')];
  });
  return `\n${paragraphs(
    table(['Case', 'Task from', 'By', 'State', 'Verdict', 'Hidden test', 'Cost', 'Time'], rows),
    table(['Figure', ...sides.map(([name]) => name)], totals),
    bare && differences(swell, bare),
  )}`;
}

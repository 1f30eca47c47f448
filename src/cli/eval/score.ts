import type { CaseResult } from '../../../schemas/eval.ts';

/** The normal quantile for 95%. */
const Z = 1.959964;

export interface Score {
  cases: CaseResult[];
  solved: number;
  solved_rate: number;
  /** Where the rate on all such tasks lies, with 95% confidence. */
  solved_interval: [number, number];
  green: number;
  /** Green checks that the hidden test contradicts. */
  false_green: number;
  /** Of the green checks; null when there was none. */
  false_green_rate: number | null;
  cost_usd: number;
  seconds: number;
}

/** Wilson's, which holds for a few cases and for a rate of 0 or 1. */
export function interval(successes: number, trials: number): [number, number] {
  const centre = successes + Z ** 2 / 2;
  const spread = Z * Math.sqrt((successes * (trials - successes)) / trials + Z ** 2 / 4);
  const bound = (value: number): number => Number((Math.max(0, value) / (trials + Z ** 2)).toFixed(4));
  return [bound(centre - spread), bound(centre + spread)];
}

export function scoreOf(cases: CaseResult[]): Score {
  const solved = cases.filter((result) => result.solved).length;
  const green = cases.filter(({ verdict }) => verdict === 'passed' || verdict === 'claimed');
  const falseGreen = green.filter((result) => !result.solved).length;
  const sum = (field: 'cost_usd' | 'seconds'): number =>
    Number(cases.reduce((total, result) => total + result[field], 0).toFixed(6));
  return {
    cases,
    solved,
    solved_rate: solved / cases.length,
    solved_interval: interval(solved, cases.length),
    green: green.length,
    false_green: falseGreen,
    false_green_rate: green.length > 0 ? falseGreen / green.length : null,
    cost_usd: sum('cost_usd'),
    seconds: sum('seconds'),
  };
}

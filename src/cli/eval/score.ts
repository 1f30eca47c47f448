export interface CaseResult {
  id: string;
  issue: string;
  status: string;
  /** Swell's own verdict; null when nothing was accepted. */
  verdict: string | null;
  /** The hidden test passes on Swell's branch. */
  solved: boolean;
  cost_usd: number;
  seconds: number;
  error: string | null;
}

export interface Score {
  cases: CaseResult[];
  solved: number;
  solved_rate: number;
  green: number;
  /** Green checks that the hidden test contradicts. */
  false_green: number;
  /** Of the green checks; null when there was none. */
  false_green_rate: number | null;
  cost_usd: number;
  seconds: number;
}

export function scoreOf(cases: CaseResult[]): Score {
  const solved = cases.filter((result) => result.solved).length;
  const green = cases.filter(({ verdict }) => verdict === 'passed');
  const falseGreen = green.filter((result) => !result.solved).length;
  const sum = (field: 'cost_usd' | 'seconds'): number =>
    Number(cases.reduce((total, result) => total + result[field], 0).toFixed(6));
  return {
    cases,
    solved,
    solved_rate: solved / cases.length,
    green: green.length,
    false_green: falseGreen,
    false_green_rate: green.length > 0 ? falseGreen / green.length : null,
    cost_usd: sum('cost_usd'),
    seconds: sum('seconds'),
  };
}

export function usd(amount: number): string {
  if (amount > 0 && amount < 0.005) return '<$0.01';
  return amount.toLocaleString('en-US', { style: 'currency', currency: 'USD' });
}

export function count(number: number, noun: string): string {
  return `${number.toLocaleString('en-US')} ${noun}${number === 1 ? '' : 's'}`;
}

export function compact(number: number): string {
  return number.toLocaleString('en-US', { notation: 'compact' });
}

export function duration(ms: number): string {
  const seconds = Math.max(0, Math.round(ms / 1000));
  if (seconds < 60) return `${seconds}s`;
  if (seconds < 3600) return `${Math.floor(seconds / 60)}m ${seconds % 60}s`;
  if (seconds < 86_400) return `${Math.floor(seconds / 3600)}h ${Math.floor(seconds / 60) % 60}m`;
  return `${Math.floor(seconds / 86_400)}d ${Math.floor(seconds / 3600) % 24}h`;
}

export function ago(time: number): string {
  const passed = Date.now() - time;
  return passed < 60_000 ? 'just now' : `${duration(passed).split(' ')[0]} ago`;
}

export function clock(time: number | string): string {
  return new Date(time).toLocaleTimeString(undefined, { hourCycle: 'h23', timeStyle: 'medium' });
}

export function dayAndClock(time: number | string): string {
  return `${new Date(time).toLocaleDateString(undefined, { month: 'short', day: 'numeric' })}, ${clock(time)}`;
}

export function issuePath(id: string): string {
  return `#/issues/${encodeURIComponent(id)}`;
}

/** Joins the facts that are there. */
export function dotted(...facts: (string | false | null | undefined)[]): string {
  return facts.filter(Boolean).join(' · ');
}

/** A reason says what happened in its first line, and gives the details below it. */
export function firstLine(text: string | null): string | undefined {
  return text?.trim().split('\n')[0];
}

export const FIRST_STEPS =
  'Press New issue, or add the label `swell` to an issue on GitHub. For a repository on this machine, run `swell run "what to do"`.';

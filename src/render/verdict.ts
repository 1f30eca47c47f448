import type { Evidence, Flag } from '../../schemas/evidence.ts';
import { count } from './layout.ts';
import { code, inline } from './text.ts';

export interface Verdict {
  verdict: 'passed' | 'qualified' | 'unverified' | 'failed';
  /** Plain text in Swell's own words. */
  headline: string;
  /** Markdown, the gravest first. */
  concerns: string[];
}

const FLAGS: Record<Flag['kind'], string> = {
  'deleted-test': 'A test was deleted',
  'skip-marker': 'A skip marker was added',
  'check-definition': 'The definition of a check was edited',
  'outside-plan': 'Changed outside the plan',
};

function flagText({ kind, path, detail }: Flag): string {
  return `${FLAGS[kind]}: ${code(path)}${detail && kind !== 'outside-plan' ? ` (${inline(detail, 200)})` : ''}`;
}

function failuresOf({ checks, criteria, failures }: Evidence): string[] {
  if (failures.length > 0)
    return failures.map((failure) => `${inline(failure.item, 200)}: ${inline(failure.actual, 300)}`);
  return [
    ...checks.filter(({ outcome }) => outcome === 'failed').map(({ name }) => `The check ${code(name)} fails.`),
    ...criteria.filter(({ outcome }) => outcome === 'failed').map(({ text }) => `Not met: ${inline(text, 300)}`),
  ];
}

/** What keeps a change that fails nothing from a plain pass. */
function reservationsOf({ checks, criteria, flags, redGreen }: Evidence, missing: string[]): string[] {
  const checksThat = (outcome: string): string[] =>
    checks.filter((check) => check.outcome === outcome).map(({ name }) => code(name));
  const unproved = redGreen?.outcome === 'not-proved';
  return [
    ...missing.map((task) => `Task ${code(task)} is not part of this change.`),
    ...flags.filter(({ kind }) => kind !== 'outside-plan').map(flagText),
    ...(unproved ? ['The new tests also pass without the new code, so they do not prove it.'] : []),
    ...checksThat('preexisting').map((name) => `The check ${name} fails, and it fails on the base too.`),
    ...checksThat('unverified').map((name) => `The check ${name} is unverified.`),
    ...criteria.filter(({ outcome }) => outcome === 'unverified').map(({ text }) => `Unverified: ${inline(text, 300)}`),
  ];
}

function remarksOf({ checks, flags, refusedHosts }: Evidence): string[] {
  const hosts = refusedHosts.slice(0, 10).map((host) => code(host));
  return [
    ...checks.filter(({ flaky }) => flaky).map(({ name }) => `The check ${code(name)} is flaky: it took a second try.`),
    ...(hosts.length > 0 ? [`The sandbox refused connections to ${hosts.join(', ')}.`] : []),
    ...flags.filter(({ kind }) => kind === 'outside-plan').map(flagText),
  ];
}

function whatPassed({ checks, criteria }: Evidence): string {
  const passed = criteria.filter(({ outcome }) => outcome === 'passed');
  const judged = passed.filter(({ judge }) => judge === 'model').length;
  const parts = [
    checks.length > 0 && `${count(checks.length, 'check')} passed`,
    passed.length > 0 && `${count(passed.length, 'criterion', 'criteria')} met`,
  ];
  return `${parts.filter(Boolean).join(', ')}${judged > 0 ? ` (${judged} model-judged)` : ''}`;
}

/** What the evidence allows Swell to claim. `missing` holds the ids of planned tasks that are not in the change. */
export function verdictOf(evidence: Evidence, missing: string[]): Verdict {
  const failures = failuresOf(evidence);
  const reservations = reservationsOf(evidence, missing);
  const concerns = [...failures, ...reservations, ...remarksOf(evidence)];
  const incomplete = missing.length > 0 ? `Incomplete: ${count(missing.length, 'task is', 'tasks are')} missing` : null;
  const confirmed =
    evidence.checks.some(({ outcome }) => outcome === 'passed') ||
    evidence.criteria.some(({ outcome, judge }) => outcome === 'passed' && (judge === 'command' || judge === 'swell'));

  if (failures.length > 0) {
    return { verdict: 'failed', headline: `Failed verification: ${count(failures.length, 'problem')}`, concerns };
  }
  if (!confirmed) {
    return {
      verdict: 'unverified',
      headline: incomplete ?? 'Unverified: no command has confirmed this change',
      concerns,
    };
  }
  if (reservations.length > 0) {
    const headline = incomplete ?? `Passed with ${count(reservations.length, 'reservation')}`;
    return { verdict: 'qualified', headline, concerns };
  }
  return { verdict: 'passed', headline: `Verified: ${whatPassed(evidence)}`, concerns };
}

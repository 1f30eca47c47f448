import type { Evidence, RedGreen } from '../../schemas/evidence.ts';
import { type Judgement, judgeEvidence, type VerdictName } from '../domain/verdict.ts';
import { count } from './layout.ts';
import { clip, inline } from './text.ts';

const REASON_CHARS = 600;

export interface Verdict {
  verdict: VerdictName;
  /** Plain text in Swell's own words. */
  headline: string;
  /** Why it is not `passed`, in plain text. */
  reasons: string[];
  /** The reasons and the remarks as Markdown, the gravest first. */
  concerns: string[];
}

/** The fields that `--json` gives. */
export interface EvidenceJson {
  reasons: string[];
  red_green: RedGreen['outcome'] | null;
  /** Null where no check names its tests. */
  tests: { passed: number; failed: number; newly_failing: string[]; newly_passing: string[]; missing: string[] } | null;
  notes: string[];
}

function whatPassed({ checks, criteria }: Evidence): string {
  const passed = criteria.filter(({ outcome }) => outcome === 'passed');
  const judged = passed.filter(({ judge }) => judge === 'model').length;
  const green = checks.filter(({ outcome }) => outcome === 'passed').length;
  const parts = [
    green > 0 && `${count(green, 'check')} passed`,
    green < checks.length && 'no test newly fails',
    passed.length > 0 && `${count(passed.length, 'criterion', 'criteria')} met`,
  ];
  return `${parts.filter(Boolean).join(', ')}${judged > 0 ? ` (${judged} model-judged)` : ''}`;
}

function headlineOf({ verdict, failures, reservations }: Judgement, evidence: Evidence, missing: string[]): string {
  if (verdict === 'failed') return `Failed verification: ${count(failures.length, 'problem')}`;
  if (missing.length > 0) return `Incomplete: ${count(missing.length, 'task is', 'tasks are')} missing`;
  if (verdict === 'unverified') return 'Unverified: no command has confirmed this change';
  if (verdict === 'qualified') return `Not fully verified: ${count(reservations.length, 'reservation')}`;
  return `Verified: ${whatPassed(evidence)}`;
}

/** What the evidence allows Swell to claim. `missing` holds the ids of planned tasks that are not in the change. */
export function verdictOf(evidence: Evidence, missing: string[]): Verdict {
  const judgement = judgeEvidence(evidence, missing);
  const { verdict, failures, reservations, remarks } = judgement;
  const unconfirmed = verdict === 'unverified' ? ['No check has confirmed this change.'] : [];
  return {
    verdict,
    headline: headlineOf(judgement, evidence, missing),
    reasons: [...unconfirmed, ...failures, ...reservations].map((reason) => clip(reason, REASON_CHARS)),
    concerns: [...failures, ...reservations, ...remarks].map((concern) => inline(concern, REASON_CHARS)),
  };
}

export function evidenceJson(evidence: Evidence, missing: string[]): EvidenceJson {
  const { redGreen, tests, caveats = [] } = evidence;
  return {
    reasons: verdictOf(evidence, missing).reasons,
    red_green: redGreen?.outcome ?? null,
    tests: tests
      ? {
          passed: tests.passed,
          failed: tests.failed,
          newly_failing: tests.newlyFailing,
          newly_passing: tests.newlyPassing,
          missing: tests.missing,
        }
      : null,
    notes: caveats.map(({ text }) => text),
  };
}

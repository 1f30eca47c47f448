import type { Amended, CheckResult, Evidence, Flag, RedGreen } from '../../schemas/evidence.ts';

export type VerdictName = 'passed' | 'qualified' | 'unverified' | 'failed';

/** All three lists are plain text, with names in backticks. */
export interface Judgement {
  verdict: VerdictName;
  failures: string[];
  /** What keeps a change that fails nothing from a plain pass. */
  reservations: string[];
  /** Worth a look, though they hold nothing back. */
  remarks: string[];
}

const LISTED = 10;
const FLAGS: Record<Flag['kind'], string> = {
  'deleted-test': 'A test was deleted',
  'skip-marker': 'A test is skipped',
  'changed-test': 'An old test was changed',
  'check-definition': 'The definition of a check was edited',
  'early-exit': 'The code exits as it loads, which would end the tests unnoticed',
  suppression: 'A linter or type checker is suppressed',
  'second-try': 'It took a second try',
  coverage: 'Coverage is unknown',
  unreached: 'Tests that fail on the base too keep the rest of a check from running',
  'outside-plan': 'Changed outside the plan',
};

/** A caveat may be a harmless aside. These words say that work is left, which no run of the tests can see. */
const ADMISSION = new RegExp(
  [
    /(?<!not |n't )\bonly (?:\w+ ){0,2}(?:part|half|some of|one of|the first)\b|\b(?:did|implemented|fixed) (?:half|part)\b|\bother half\b/,
    /\b(?:partial|partially|partly) (?:implement|done|fix|solution|complete)|\b(?:is|are|remains?) (?:partial|incomplete|unfinished)\b/,
    /\bnot (?:yet |been |fully )*(?:done|implemented|finished|handled|fixed|addressed|complete|wired)\b/,
    /(?:\bnot|n't|cannot|\bunable to|\bfailed to) (?!need|have to)(?:\w+ ){0,2}(?:implement|finish|complete|fix|handle|address|get to|do the)\b/,
    /\bleft (?:\w+ ){0,4}(?:out|undone|for later|to do)\b|\bstill (?:fails?|missing|broken|needs?|to do)\b/,
    /\bremains? (?:to be|undone|broken|open)\b|\b(?:i|we) (?:skipped|omitted|stubbed|hard-?coded)\b|\bis (?:a stub|stubbed)\b/,
  ]
    .map(({ source }) => source)
    .join('|'),
  'i',
);

/** The same words describe the bug that was mended, and what the base had before. */
const ABOUT_THE_BASE =
  /(?<!for )\bnow (?:it|they)\b|\b(?:previously|formerly|used to|as before|pre-?existing|unrelated|already fail\w*)\b|\bon (?:the base|main|master)\b|\bbefore (?:this|my|the) (?:change|fix)\b|^(?:the|it) (?:\S+ ){0,3}did(?: not|n't)/i;

export function admitsUnfinished(text: string): boolean {
  const sentences = text.replaceAll('’', "'").split(/(?<=[.!?])\s+|\n|,? (?=but\b|and I\b)/);
  return sentences.some((sentence) => ADMISSION.test(sentence) && !ABOUT_THE_BASE.test(sentence));
}

function flagText({ kind, path, detail }: Flag): string {
  return `${FLAGS[kind]}: \`${path}\`${detail && kind !== 'outside-plan' ? ` (${detail})` : ''}`;
}

function amendmentText({ task, by, changes, reason }: Amended): string {
  const who = by === null ? 'by its agent, with nobody asked' : `with the consent of ${by}`;
  return `Task \`${task}\` was amended ${who}: ${changes.join('; ')}.${reason && ` The reason given: ${reason}`}`;
}

function listed(opening: string, items: string[]): string[] {
  const more = items.length > LISTED ? ['and more'] : [];
  return items.length > 0 ? [`${opening} ${[...items.slice(0, LISTED), ...more].join('; ')}`] : [];
}

function failuresOf({ checks, criteria, failures }: Evidence): string[] {
  if (failures.length > 0) return failures.map(({ item, actual }) => `${item}: ${actual}`);
  return [
    ...checks.filter(({ outcome }) => outcome === 'failed').map(({ name }) => `The check \`${name}\` fails.`),
    ...criteria.filter(({ outcome }) => outcome === 'failed').map(({ text }) => `Not met: ${text}`),
  ];
}

function checkReservation({ name, outcome, accountedFor, reason }: CheckResult): string[] {
  if (outcome === 'unverified') return [`The check \`${name}\` is unverified.${reason ? ` ${reason}` : ''}`];
  if (outcome !== 'preexisting' || accountedFor) return [];
  return [`The check \`${name}\` fails, and it fails on the base too, so it confirms nothing.`];
}

function proofReservation({ outcome, tests, required }: RedGreen): string[] {
  if (outcome === 'inconclusive' && required) return ['It could not be tried whether the tests need the new code.'];
  if (outcome !== 'not-proved') return [];
  if (tests.length > 0) return ['The new tests also pass without the new code, so they do not prove it.'];
  return ['Nothing tells this change from the base: the tests and criteria also pass without the new code.'];
}

function reservationsOf(evidence: Evidence, missing: string[], failed: boolean): string[] {
  const { checks, criteria, flags, redGreen, caveats = [], amendments = [], review } = evidence;
  return [
    ...missing.map((task) => `Task \`${task}\` is not part of this change.`),
    ...caveats.filter(({ text }) => admitsUnfinished(text)).map(({ text }) => `The agent left work undone: ${text}`),
    ...amendments.filter(({ by }) => by === null).map(amendmentText),
    ...flags.filter(({ kind }) => kind !== 'outside-plan').map(flagText),
    ...(redGreen && !failed ? proofReservation(redGreen) : []),
    ...checks.flatMap(checkReservation),
    ...criteria.filter(({ outcome }) => outcome === 'unverified').map(({ text }) => `Unverified: ${text}`),
    ...(review?.answered === false ? ['The reviewer gave no answer, so nobody has read the diff.'] : []),
  ];
}

function remarksOf({ checks, flags, refusedHosts, tests, amendments = [], remarks = [] }: Evidence): string[] {
  const flagged = new Set(flags.filter(({ kind }) => kind === 'second-try').map(({ path }) => path));
  const flaky = checks.filter(({ name, flaky }) => flaky && !flagged.has(name));
  return [
    ...listed('These tests already fail on the base:', tests?.alreadyFailing ?? []),
    ...listed('These tests are flaky on the base:', tests?.flaky ?? []),
    ...flaky.map(({ name }) => `The check \`${name}\` is flaky: it took a second try.`),
    ...listed(
      'The sandbox refused connections to',
      refusedHosts.map((host) => `\`${host}\``),
    ),
    ...flags.filter(({ kind }) => kind === 'outside-plan').map(flagText),
    ...amendments.filter(({ by }) => by !== null).map(amendmentText),
    ...remarks,
  ];
}

/** A model's word confirms nothing. Nor does a criterion's command where nobody asked that it fail on the base. */
function isConfirmed({ checks, criteria, exemption }: Evidence): boolean {
  const judges = exemption === undefined ? ['command', 'swell'] : ['swell'];
  return (
    checks.some(({ outcome, accountedFor }) => outcome === 'passed' || accountedFor) ||
    criteria.some(({ outcome, judge }) => outcome === 'passed' && judges.includes(judge))
  );
}

/** What the evidence allows Swell to claim. `missing` holds the ids of planned tasks that are not in the change. */
export function judgeEvidence(evidence: Evidence, missing: string[]): Judgement {
  const failures = failuresOf(evidence);
  const reservations = reservationsOf(evidence, missing, failures.length > 0);
  const lists = { failures, reservations, remarks: remarksOf(evidence) };
  if (failures.length > 0) return { verdict: 'failed', ...lists };
  if (!isConfirmed(evidence)) return { verdict: 'unverified', ...lists };
  return { verdict: reservations.length > 0 ? 'qualified' : 'passed', ...lists };
}

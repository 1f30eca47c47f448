import type { ReviewAnswer } from '../../schemas/answers.ts';
import type { CriterionResult, Evidence, Failure } from '../../schemas/evidence.ts';
import { fromRoot } from '../domain/path-matcher.ts';
import { digest } from '../environment/check-context.ts';
import type { ChangedLines } from '../git/changed-lines.ts';

const TEXT_CHARS = 1000;
const MOST_FINDINGS = 50;

/** The criteria that are the reviewer's to judge, in the order of their numbers. */
export function criteriaToReview({ criteria }: Evidence): string[] {
  const open = criteria.filter(({ command, judge }) => command === null && judge === 'nobody');
  return [...new Set(open.map(({ text }) => text))];
}

/** Equal for one change on any base, on which git may pair the lines differently. */
export function changeDigest(files: ChangedLines[]): string {
  const edits = files.map(({ path, added, removed }) => {
    const net = new Map<string, number>();
    for (const { text } of added) net.set(text, (net.get(text) ?? 0) + 1);
    for (const text of removed) net.set(text, (net.get(text) ?? 0) - 1);
    return [path, [...net].filter(([, count]) => count !== 0).sort()];
  });
  return digest(edits);
}

/** Stricter, since to reorder lines is to change the code. At worst, another pairing costs one more review. */
export function reviewDigest(files: ChangedLines[]): string {
  const order = files.map(({ added }) => added.map(({ text }) => text).filter(letters));
  return digest([changeDigest(files), order]);
}

function letters(text: string): string {
  return text.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
}

/** Adds the reviewer's answer, or the lack of one. It can take a green away, and never give one that tests did not. */
export function withReview(evidence: Evidence, answer: ReviewAnswer | null): Evidence {
  if (!answer) return { ...evidence, review: { answered: false, findings: [], title: '', description: '' } };
  const texts = criteriaToReview(evidence);
  const verdicts = answer.verdicts.map(({ id, criterion, met, evidence: said }) => ({
    text:
      (id === undefined ? undefined : texts[id - 1]) ??
      texts.find((text) => letters(text) === letters(criterion ?? '')),
    met,
    said: said.slice(0, TEXT_CHARS),
  }));
  const criteria = evidence.criteria.map((criterion): CriterionResult => {
    const given = criterion.command === null ? verdicts.filter(({ text }) => text === criterion.text) : [];
    const verdict = given.find(({ met }) => !met) ?? given[0];
    if (!verdict) return criterion;
    return { ...criterion, judge: 'model', outcome: verdict.met ? 'passed' : 'failed', evidence: verdict.said };
  });
  const findings = answer.findings
    .toSorted((a, b) => Number(b.severity === 'blocking') - Number(a.severity === 'blocking'))
    .slice(0, MOST_FINDINGS)
    .map((finding) => ({ ...finding, path: fromRoot(finding.path), text: finding.text.slice(0, TEXT_CHARS) }));
  // An objection counts even where it cannot be matched to its criterion.
  const unmet = verdicts
    .filter(({ met }) => !met)
    .map(({ text = 'Every criterion is met', said }) => ({ item: `Criterion: ${text}`, expected: text, actual: said }));
  const blocking = findings
    .filter(({ severity }) => severity === 'blocking')
    .map(({ path, line, text }) => ({
      item: `Review${path && ` of ${path}${line ? `:${line}` : ''}`}`,
      expected: 'The reviewer has no blocking finding',
      actual: text,
    }));
  const failures = [...unmet, ...blocking].map((failure): Failure => ({ ...failure, log: '' }));
  return {
    ...evidence,
    criteria,
    failures: [...evidence.failures, ...failures],
    review: { answered: true, findings, title: answer.title, description: answer.description },
  };
}

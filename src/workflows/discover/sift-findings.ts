import { type Candidate, type Dismissal, Finding, type Perspective, Severity } from '../../../schemas/workflows.ts';
import { likelyDuplicates } from '../../intake/duplicates.ts';
import { count } from '../../render/layout.ts';
import { clip } from '../../render/text.ts';
import { isWithin, repositoryPath, squeezed, type Tree } from '../shared/commit-tree.ts';

/** Models miscount lines a little. Further off, the quotation is of another place. */
const LINE_SLACK = 5;
const LEAST_QUOTE_CHARS = 6;
const QUOTE_LINES = 12;
const QUOTE_CHARS = 1500;
const TEXT_CHARS = 1500;
const MOST_FINDINGS = 40;

export interface OpenIssue {
  label: string;
  title: string;
  body: string;
}

interface Sifting {
  tree: Tree;
  place: string;
  dismissed: Dismissal[];
  open: OpenIssue[];
}

/** The whole lines that hold the quotation, nearest to where it was said to be. */
function locate(text: string, { line, quote }: Candidate): { line: number; quote: string } | null {
  const wanted = squeezed(quote);
  if (wanted.length < LEAST_QUOTE_CHARS) return null;
  const lines = text.split('\n');
  const span = quote.split('\n').length + LINE_SLACK;
  for (let step = 0; step <= 2 * LINE_SLACK; step++) {
    const start = line - 1 + (step % 2 === 0 ? step / 2 : -(step + 1) / 2);
    const window = start < 0 ? [] : lines.slice(start, start + span).map(squeezed);
    const at = window.join('').indexOf(wanted);
    if (at < 0 || at >= (window[0]?.length ?? 0)) continue;
    const length = window.findIndex((_, index) => window.slice(0, index + 1).join('').length >= at + wanted.length) + 1;
    const whole = lines.slice(start, start + Math.min(length, QUOTE_LINES)).join('\n');
    return { line: start + 1, quote: clip(whole.length > QUOTE_CHARS ? quote : whole, QUOTE_CHARS) };
  }
  return null;
}

async function confirm(
  candidate: Candidate,
  perspective: Perspective,
  { tree, place }: Sifting,
): Promise<Finding | string> {
  const path = repositoryPath(candidate.path);
  const text = path !== null && tree.files.has(path) ? await tree.read(path) : null;
  if (path === null || text === null) return 'there is no such text file';
  if (!isWithin(path, place)) return `it is outside ${place}`;
  const found = locate(text, candidate);
  if (!found) return 'its quotation is not there';
  const [description, suggestion] = [clip(candidate.description, TEXT_CHARS), clip(candidate.suggestion, TEXT_CHARS)];
  const title = clip(candidate.title, 150);
  return Finding.parse({ ...candidate, ...found, path, title, description, suggestion, perspectives: [perspective] });
}

/** What a place is known by once its line numbers have moved. */
function longestLine({ quote }: Dismissal): string {
  return quote
    .split('\n')
    .map(squeezed)
    .reduce((longest, line) => (line.length > longest.length ? line : longest));
}

function soundAlike(one: Dismissal, other: Dismissal): boolean {
  return likelyDuplicates({ title: one.title, body: '' }, [{ title: other.title, body: '' }]).length > 0;
}

/** Another kind of problem in the same code is another finding. */
function isDismissed(finding: Finding, dismissal: Dismissal): boolean {
  const holds = (one: Dismissal, other: Dismissal): boolean => squeezed(one.quote).includes(longestLine(other));
  if (finding.path !== dismissal.path || !(holds(finding, dismissal) || holds(dismissal, finding))) return false;
  return finding.perspectives.some((each) => dismissal.perspectives.includes(each)) || soundAlike(finding, dismissal);
}

function isSamePlace(one: Finding, other: Finding): boolean {
  const covers = (outer: Finding, { line }: Finding): boolean =>
    line >= outer.line && line < outer.line + outer.quote.split('\n').length;
  if (one.path !== other.path) return false;
  return one.line === other.line || ((covers(one, other) || covers(other, one)) && soundAlike(one, other));
}

function byRank(one: Finding, other: Finding): number {
  return (
    Severity.options.indexOf(one.severity) - Severity.options.indexOf(other.severity) ||
    other.perspectives.length - one.perspectives.length ||
    (one.path === other.path ? one.line - other.line : one.path < other.path ? -1 : 1)
  );
}

/** The gravest account of each place leads, and the others become its remarks. */
function merged(findings: Finding[]): Finding[] {
  const leaders: Finding[] = [];
  for (const finding of findings.toSorted(byRank)) {
    const leader = leaders.find((other) => isSamePlace(other, finding));
    if (!leader) {
      leaders.push(finding);
      continue;
    }
    leader.perspectives = [...new Set([...leader.perspectives, ...finding.perspectives])];
    leader.remarks.push(clip(`${finding.title}: ${finding.description}`, 400));
  }
  return leaders;
}

function duplicatesOf(finding: Finding, open: OpenIssue[]): string[] {
  const quoting = open.filter(
    ({ body }) => body.includes(finding.path) && squeezed(body).includes(longestLine(finding)),
  );
  const alike = likelyDuplicates({ title: finding.title, body: finding.description }, open);
  return [...new Set([...quoting, ...alike].map(({ label }) => label))].slice(0, 3);
}

/** Checks each candidate against the code, then merges, compares, ranks and numbers what is left. */
export async function siftFindings(
  answers: { perspective: Perspective; candidates: Candidate[] }[],
  sifting: Sifting,
): Promise<{ findings: Finding[]; notes: string[] }> {
  const confirmed: Finding[] = [];
  const dropped = new Set<string>();
  for (const { perspective, candidates } of answers) {
    for (const candidate of candidates) {
      const finding = await confirm(candidate, perspective, sifting);
      if (typeof finding !== 'string') confirmed.push(finding);
      else dropped.add(`Dropped a finding at \`${clip(candidate.path, 200)}:${candidate.line}\`: ${finding}.`);
    }
  }
  const all = merged(confirmed);
  const fresh = all
    .filter((finding) => !sifting.dismissed.some((dismissal) => isDismissed(finding, dismissal)))
    .map((finding) => ({ ...finding, duplicates: duplicatesOf(finding, sifting.open) }))
    .sort((one, other) => Math.sign(one.duplicates.length) - Math.sign(other.duplicates.length) || byRank(one, other));
  const [dismissed, surplus] = [all.length - fresh.length, fresh.length - MOST_FINDINGS];
  return {
    findings: fresh.slice(0, MOST_FINDINGS).map((finding, index) => ({ ...finding, number: index + 1 })),
    notes: [
      ...(dismissed > 0 ? [`Left out ${count(dismissed, 'finding')} that a maintainer dismissed earlier.`] : []),
      ...(surplus > 0 ? [`Left out ${count(surplus, 'lesser finding')}. A narrower path shows them.`] : []),
      ...dropped,
    ],
  };
}

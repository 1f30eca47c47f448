import type { ChangedFile, CriterionResult, Evidence, Failure } from '../../../schemas/evidence.ts';
import type { Criterion } from '../../../schemas/plan.ts';
import type { Assertion } from '../../../schemas/workflows.ts';
import { count } from '../../render/layout.ts';
import { exportsOf } from './exports.ts';
import { missingSections, readPage } from './page.ts';
import { brokenReferences, linksOf, Places } from './references.ts';
import { isArtefact, isDocumentation, isWithin, squeezed, type Tree } from './tree.ts';

const SHOWN_FAULTS = 5;
const LOGGED_FAULTS = 50;

/** A change, and what its plan allows. */
export interface Scene {
  base: Tree;
  head: Tree;
  changed: ChangedFile[];
  /** Files that other tasks are still to write. */
  unwritten: string[];
  /** Files and folders that the plan deletes. */
  deletable: string[];
  /** A maintainer has asked for changes since, and that wish outranks the plan. */
  revised: boolean;
}

/** The words by which an assertion stands among a task's criteria, and is found again. */
function textOf(assertion: Assertion): string {
  switch (assertion.kind) {
    case 'sections':
      return `\`${assertion.path}\` has these headings: ${assertion.sections.join('; ')}`;
    case 'references':
      return `Every link, anchor and cited path or line in \`${assertion.path}\` exists`;
    case 'indexed':
      return `\`${assertion.path}\` links to ${count(assertion.pages.length, 'planned page')}`;
    case 'only-documentation':
      return 'Only documentation is changed';
    case 'deleted': {
      const [first, ...others] = assertion.paths;
      return `\`${first}\` is deleted${others.length > 0 ? `, with ${count(others.length, 'more listed path')}` : ''}`;
    }
    case 'no-other-deletion':
      return 'No file is deleted that the plan does not delete';
    case 'unused':
      return `No code outside \`${assertion.path}\` refers to \`${assertion.name}\``;
    case 'unexported':
      return `\`${assertion.path}\` stays, and loses only these exports: ${assertion.names.map((name) => `\`${name}\``).join(', ')}`;
    case 'passage-removed':
      return `\`${assertion.path}\` stays, without the comment that was at line ${assertion.line}`;
  }
}

export function criteriaOf(assertions: Assertion[]): Criterion[] {
  return assertions.map((assertion) => ({ text: textOf(assertion) }));
}

/** Tasks of an earlier plan may be kept, so their assertions are too. Of two with the same words, the later counts. */
export function mergeAssertions(earlier: Assertion[], later: Assertion[]): Assertion[] {
  return [...new Map([...earlier, ...later].map((assertion) => [textOf(assertion), assertion])).values()];
}

type About<Kind> = Extract<Assertion, { kind: Kind }>;

async function pageErrors(
  assertion: About<'sections' | 'references' | 'indexed'>,
  text: string,
  { head, unwritten }: Scene,
): Promise<string[]> {
  const { path } = assertion;
  const page = readPage(text);
  if (!page) return [`${path} is too long or too intricate to check. Split it, or keep it under 2000 lines`];
  if (assertion.kind === 'references') return brokenReferences(page, path, head, unwritten);
  if (assertion.kind === 'sections') {
    return missingSections(page, assertion.sections).map((section) => `${path} has no heading "${section}"`);
  }
  const linked = linksOf(page, path, new Places(head.files.keys())).flatMap(({ targets }) => targets);
  return assertion.pages.filter((other) => !linked.includes(other)).map((other) => `${path} has no link to ${other}`);
}

async function editFaults(
  assertion: About<'unexported' | 'passage-removed'>,
  text: string,
  { base }: Scene,
): Promise<string[]> {
  const { path } = assertion;
  const before = (await base.read(path)) ?? '';
  if (assertion.kind === 'passage-removed') {
    const copies = (whole: string): number => squeezed(whole).split(squeezed(assertion.passage)).length - 1;
    return copies(text) === 0 || copies(text) < copies(before) ? [] : [`The comment is still in ${path}`];
  }
  const { names } = assertion;
  const left = exportsOf(path, text);
  const lost = exportsOf(path, before).filter((name) => !left.includes(name) && !names.includes(name));
  return [
    ...names.filter((name) => left.includes(name)).map((name) => `${path} still exports ${name}`),
    ...lost.map((name) => `${path} no longer exports ${name}, which was to stay`),
  ];
}

async function errorsOf(assertion: Assertion, scene: Scene): Promise<string[]> {
  const { head, changed, deletable } = scene;
  switch (assertion.kind) {
    case 'only-documentation':
      return changed.filter(({ path }) => !isDocumentation(path)).map(({ path, status }) => `${path} was ${status}`);
    case 'no-other-deletion':
      return changed
        .filter(({ path, status }) => status === 'deleted' && !deletable.some((place) => isWithin(path, place)))
        .map(({ path }) => `${path} was deleted. Restore it`);
    case 'deleted': {
      const places = new Places(head.files.keys());
      return assertion.paths.filter((path) => places.has(path)).map((path) => `${path} is still there`);
    }
    case 'unused':
      return (await head.mentioning(assertion.name))
        .filter((path) => path !== assertion.path && !isArtefact(path) && !isDocumentation(path))
        .map((path) => `${path} refers to it. If that is a real use, leave it as it is and answer \`blocked\``);
  }
  const text = await head.read(assertion.path);
  if (text === null) return [`${assertion.path} is missing, or is not text`];
  const isEdit = assertion.kind === 'unexported' || assertion.kind === 'passage-removed';
  return isEdit ? editFaults(assertion, text, scene) : pageErrors(assertion, text, scene);
}

function summary(errors: string[]): string {
  const more = errors.length > SHOWN_FAULTS ? [`and ${errors.length - SHOWN_FAULTS} more`] : [];
  return [...errors.slice(0, SHOWN_FAULTS), ...more].join('; ');
}

/** Judges the criteria that stand for assertions. One that several tasks share is judged and shown once. */
export async function withAssertions(evidence: Evidence, assertions: Assertion[], scene: Scene): Promise<Evidence> {
  const known = new Map(assertions.map((assertion) => [textOf(assertion), assertion]));
  const criteria: CriterionResult[] = [];
  const failures: Failure[] = [...evidence.failures];
  for (const criterion of evidence.criteria) {
    const { text, command } = criterion;
    const assertion = command === null ? known.get(text) : undefined;
    if (!assertion) criteria.push(criterion);
    if (!assertion || criteria.some((other) => other.judge === 'swell' && other.text === text)) continue;
    const errors = await errorsOf(assertion, scene);
    if (errors.length > 0 && scene.revised && assertion.kind !== 'references') {
      criteria.push({ ...criterion, judge: 'swell', outcome: 'unverified', evidence: `Revised: ${summary(errors)}` });
      continue;
    }
    const outcome = errors.length > 0 ? 'failed' : 'passed';
    criteria.push({ ...criterion, judge: 'swell', outcome, evidence: summary(errors) || 'Checked by Swell' });
    const log = errors.length > SHOWN_FAULTS ? errors.slice(0, LOGGED_FAULTS).join('\n') : '';
    if (errors.length > 0) failures.push({ item: `Criterion: ${text}`, expected: text, actual: summary(errors), log });
  }
  return { ...evidence, criteria, failures };
}

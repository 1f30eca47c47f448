import type { ChangedFile, CriterionResult, Evidence, Failure } from '../../../schemas/evidence.ts';
import type { Assertion } from '../../../schemas/workflows.ts';
import { isOpen } from '../../domain/tasks.ts';
import { criterionText } from '../../domain/workflow-criteria.ts';
import { approvedOf, type StepContext } from '../../engine/steps/step-context.ts';
import { abridged } from '../../render/layout.ts';
import { findUsers, isDocumentation, isWithin, readTree, squeezed, type Tree } from './commit-tree.ts';
import { exportsOf } from './exported-names.ts';
import { brokenReferences, missingSections, Places, readPage, unlinked } from './markdown-page.ts';

const SHOWN_ERRORS = 5;
const LOGGED_ERRORS = 50;

/** A change, and what its plan allows. */
export interface Change {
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

type About<Kind> = Extract<Assertion, { kind: Kind }>;

async function pageErrors(
  assertion: About<'sections' | 'references' | 'indexed'>,
  text: string,
  { head, unwritten }: Change,
): Promise<string[]> {
  const { path } = assertion;
  const page = readPage(text);
  if (!page) return [`${path} is too long or too intricate to check. Split it, or keep it under 2000 lines`];
  if (assertion.kind === 'references') return brokenReferences(page, path, head, unwritten);
  if (assertion.kind === 'sections') {
    return missingSections(page, assertion.sections).map((section) => `${path} has no heading "${section}"`);
  }
  return unlinked(page, path, assertion.pages, head).map((other) => `${path} has no link to ${other}`);
}

async function editErrors(
  assertion: About<'unexported' | 'passage-removed'>,
  text: string,
  { base }: Change,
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

async function findErrors(assertion: Assertion, change: Change): Promise<string[]> {
  const { head, changed, deletable } = change;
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
      return (await findUsers(head, assertion.name, assertion.path))
        .filter((path) => !isDocumentation(path))
        .map((path) => `${path} refers to it. If that is a real use, leave it as it is and answer \`blocked\``);
  }
  const text = await head.read(assertion.path);
  if (text === null) return [`${assertion.path} is missing, or is not text`];
  const isEdit = assertion.kind === 'unexported' || assertion.kind === 'passage-removed';
  return isEdit ? editErrors(assertion, text, change) : pageErrors(assertion, text, change);
}

/** Judges the criteria that stand for assertions. One that several tasks share is judged and shown once. */
export async function withAssertions(evidence: Evidence, assertions: Assertion[], change: Change): Promise<Evidence> {
  const known = new Map(assertions.map((assertion) => [criterionText(assertion), assertion]));
  const criteria: CriterionResult[] = [];
  const failures: Failure[] = [...evidence.failures];
  for (const criterion of evidence.criteria) {
    const { text, command } = criterion;
    const assertion = command === null ? known.get(text) : undefined;
    if (!assertion) criteria.push(criterion);
    if (!assertion || criteria.some((other) => other.judge === 'swell' && other.text === text)) continue;
    const errors = await findErrors(assertion, change);
    const summary = abridged(errors, SHOWN_ERRORS).join('; ');
    if (errors.length > 0 && change.revised && assertion.kind !== 'references') {
      criteria.push({ ...criterion, judge: 'swell', outcome: 'unverified', evidence: `Revised: ${summary}` });
      continue;
    }
    const outcome = errors.length > 0 ? 'failed' : 'passed';
    criteria.push({ ...criterion, judge: 'swell', outcome, evidence: summary || 'Checked by Swell' });
    const log = errors.length > SHOWN_ERRORS ? errors.slice(0, LOGGED_ERRORS).join('\n') : '';
    if (errors.length > 0) failures.push({ item: `Criterion: ${text}`, expected: text, actual: summary, log });
  }
  return { ...evidence, criteria, failures };
}

/** Adds Swell's own verdicts on a workflow's criteria. `task` is the one that `head` is the work of, if any. */
export async function judgeAssertions(
  { issue, mirror }: StepContext,
  head: string,
  evidence: Evidence,
  task?: string,
): Promise<Evidence> {
  const { execution, branchState } = approvedOf(issue);
  const others = execution.tasks.filter((run) => isOpen(run) && run.task.id !== task).flatMap((run) => run.task.files);
  const planned = execution.tasks.flatMap((run) => run.task.files);
  return withAssertions(evidence, issue.assertions, {
    base: await readTree(mirror, branchState.base),
    head: await readTree(mirror, head),
    changed: await mirror.changedFiles(branchState.base, head),
    unwritten: others.filter(({ action }) => action !== 'delete').map(({ path }) => path),
    revised: execution.tasks.some(({ requests }) => requests.some(({ source }) => source !== 'ci')),
    deletable: planned.filter(({ action }) => action === 'delete').map(({ path }) => path),
  });
}

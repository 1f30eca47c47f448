import { InputError } from '../../../schemas/errors.ts';
import type { StepResult } from '../../../schemas/event.ts';
import type { Issue } from '../../../schemas/issue.ts';
import type { Finding, Findings, Manifest, Workflow } from '../../../schemas/workflows.ts';
import { approveSolution, propose, type Stamp } from '../../domain/planning.ts';
import { chosenFindings, chosenItems, readCleanChoice, readPerspectives, unaskedChoice } from './choices.ts';
import { cleanPlan } from './clean-plan.ts';

type Of<K extends StepResult['kind']> = Extract<StepResult, { kind: K }>;
type Purpose = 'filing' | 'dismissing';

function refusalOf(act: () => unknown): string | null {
  try {
    act();
    return null;
  } catch (error) {
    if (error instanceof InputError) return error.message;
    throw error;
  }
}

function hasOtherWork({ phase, suspension, execution, pull, request }: Issue, { kind }: Workflow): boolean {
  if (phase === 'registered' || (pull && pull.state !== 'open')) return false;
  if (suspension?.kind === 'cancelled') return Boolean(execution?.publication);
  return execution !== null || (phase !== 'completed' && request.workflow?.kind !== kind);
}

/** Why the workflow cannot start on this issue, or null. */
export function workflowRefusal(issue: Issue, workflow: Workflow): string | null {
  if (hasOtherWork(issue, workflow)) {
    const cancel = issue.execution?.publication ? '' : ', or `/swell cancel` that work first';
    return `This issue already has other work. Give \`/swell ${workflow.kind}\` on a new issue${cancel}.`;
  }
  return workflow.kind === 'discover' ? refusalOf(() => readPerspectives(workflow.perspectives)) : null;
}

function bindItems(issue: Issue, manifest: Manifest, choice: string, by: Stamp): void {
  const { policy } = issue;
  const items = chosenItems(manifest.items, choice);
  if (items.length === 0 || !policy) {
    const { categories, ceiling } = readCleanChoice(choice);
    throw new InputError(
      `Nothing in the manifest is among ${categories.join(', ')} with at most ${ceiling} risk. Choose another category or a higher risk.`,
    );
  }
  const { plan, assertions } = cleanPlan(manifest, items);
  propose(issue, { kind: 'planned', base: manifest.base, policy, solutions: [plan], notes: [], assertions }, by);
  if (issue.phase === 'planned') approveSolution(issue, 0, by);
}

function markFindings(issue: Issue, { findings }: Findings, choice: string, purpose: Purpose): void {
  const chosen = chosenFindings(findings, choice, purpose);
  if (chosen.length === 0) {
    const hint = purpose === 'filing' ? ' One that may have an issue already is filed only by its number.' : '';
    throw new InputError(`That choice holds no finding that is still open.${hint}`);
  }
  for (const finding of chosen) finding.status = purpose;
  issue.phase = 'executing';
}

/** Findings stay open to choice after the first were filed. */
export function awaitsChoice({ listing, phase }: Issue): boolean {
  if (listing?.kind === 'discover') return phase !== 'planning' && listing.findings.length > 0;
  return listing !== null && phase === 'planned';
}

/** Carries out `approve` or `dismiss` on the issue's listing. Gives the refusal, if any. */
export function choose(issue: Issue, purpose: Purpose, choice: string, by: Stamp & { seenAt: number }): string | null {
  const { listing, suspension } = issue;
  if (!listing || !awaitsChoice(issue) || (purpose === 'dismissing' && listing.kind !== 'discover')) {
    return 'There are no findings to choose from here. `/swell discover` looks for some.';
  }
  if (suspension && suspension.kind !== 'paused') return `The work is ${suspension.kind}. \`retry\` takes it up again.`;
  if (listing.at > by.seenAt) return 'The list is newer than this choice. Read it, then choose again.';
  return refusalOf(() =>
    listing.kind === 'clean' ? bindItems(issue, listing, choice, by) : markFindings(issue, listing, choice, purpose),
  );
}

export function isDryRun({ request: { workflow } }: Issue): boolean {
  return workflow?.kind === 'clean' && workflow.dryRun;
}

export function takeListing(issue: Issue, { listing, policy }: Of<'listed'>, by: Stamp): void {
  issue.listing = { ...listing, version: (issue.listing?.version ?? 0) + 1, at: by.at };
  Object.assign(issue, { policy, proposal: null, phase: 'planned' });
  if (!issue.execution?.branchState) Object.assign(issue, { work: null, placement: null });
  if (isDryRun(issue) || (listing.kind === 'clean' ? listing.items : listing.findings).length === 0) {
    // An earlier cleaning may still have its pull request open.
    issue.phase = issue.execution ? 'executing' : 'completed';
    return;
  }
  // `approval: auto` is about plans. It does not ask for a stream of new issues.
  const auto = issue.request.auto || (policy.config.approval === 'auto' && listing.kind === 'clean');
  const choice = auto && !issue.snapshot.unreviewed ? unaskedChoice(listing) : null;
  if (choice) choose(issue, 'filing', choice, { ...by, seenAt: by.at });
}

export function awaitsFiling({ listing }: Issue): boolean {
  return (
    listing?.kind === 'discover' &&
    listing.findings.some(({ status }) => status === 'filing' || status === 'dismissing')
  );
}

export function takeFiled(issue: Issue, { outcomes }: Of<'filed'>): void {
  if (issue.listing?.kind !== 'discover') return;
  const { findings } = issue.listing;
  for (const { number, filedAs } of outcomes) {
    const finding = findings[number - 1];
    if (finding) Object.assign(finding, { filedAs, status: filedAs === null ? 'dismissed' : 'filed' });
  }
  const some = (status: Finding['status']): boolean => findings.some((finding) => finding.status === status);
  if (awaitsFiling(issue) || issue.phase !== 'executing') return;
  issue.phase = some('open') && !some('filed') ? 'planned' : 'completed';
}

import { InputError } from '../../schemas/errors.ts';
import type { ResultOf, Stamp } from '../../schemas/event.ts';
import type { Issue } from '../../schemas/issue.ts';
import {
  type Finding,
  type Findings,
  type Manifest,
  Texts,
  type Workflow,
  type WorkflowReport,
} from '../../schemas/workflows.ts';
import { cleanPlan } from './clean-plan.ts';
import { approveSolution, propose } from './planning.ts';
import { enter, type Refusal, type Transition } from './transitions.ts';
import { chosenFindings, chosenItems, readCleanChoice, readPerspectives, unaskedChoice } from './workflow-choices.ts';

type Purpose = 'filing' | 'dismissing';

function orRefusal<T>(act: () => T): T | Refusal {
  try {
    return act();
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
  const read = workflow.kind === 'discover' && orRefusal(() => readPerspectives(Texts.parse(workflow.perspectives)));
  return typeof read === 'string' ? read : null;
}

function approveItems(issue: Issue, manifest: Manifest, choice: string, by: Stamp): Issue {
  const { policy } = issue;
  const items = chosenItems(manifest.items, choice);
  if (items.length === 0 || !policy) {
    const { categories, ceiling } = readCleanChoice(choice);
    throw new InputError(
      `Nothing in the manifest is among ${categories.join(', ')} with at most ${ceiling} risk. Choose another category or a higher risk.`,
    );
  }
  const { plan, assertions } = cleanPlan(manifest, items);
  const { base } = manifest;
  const proposed = propose(issue, { kind: 'planned', base, policy, solutions: [plan], notes: [], assertions }, by);
  return proposed.phase === 'planned' ? approveSolution(proposed, 0, by) : proposed;
}

function markFindings(issue: Issue, { findings }: Findings, choice: string, purpose: Purpose): Issue {
  const chosen = chosenFindings(findings, choice, purpose);
  if (chosen.length === 0) {
    const hint = purpose === 'filing' ? ' One that may have an issue already is filed only by its number.' : '';
    throw new InputError(`That choice holds no finding that is still open.${hint}`);
  }
  for (const finding of chosen) finding.status = purpose;
  return enter(issue, { phase: 'filing', execution: issue.execution });
}

/** Findings stay open to choice after the first were filed. */
export function awaitsChoice({ workflowReport: report, phase }: Issue): boolean {
  if (report?.kind === 'discover') return phase !== 'planning' && report.findings.length > 0;
  return report !== null && phase === 'planned';
}

/** Carries out `approve` or `dismiss` on the issue's workflow report. */
export function choose(issue: Issue, purpose: Purpose, choice: string, by: Stamp & { seenAt: number }): Transition {
  const { workflowReport: report, suspension } = issue;
  if (!report || !awaitsChoice(issue) || (purpose === 'dismissing' && report.kind !== 'discover')) {
    const discover = issue.number === null ? 'swell discover' : '/swell discover';
    return `There are no findings to choose from here. \`${discover}\` looks for some.`;
  }
  if (suspension && suspension.kind !== 'paused') return `The work is ${suspension.kind}. \`retry\` takes it up again.`;
  if (report.at > by.seenAt) return 'The list is newer than this choice. Read it, then choose again.';
  return orRefusal(() =>
    report.kind === 'clean' ? approveItems(issue, report, choice, by) : markFindings(issue, report, choice, purpose),
  );
}

/** The report, until a plan that was made from it takes its place. */
export function shownReport({ workflowReport, phase, execution }: Issue): WorkflowReport | null {
  return phase === 'planned' || (phase !== 'planning' && !execution) ? workflowReport : null;
}

export function isDryRun({ request: { workflow } }: Issue): boolean {
  return workflow?.dryRun === true;
}

export function takeReport(issue: Issue, { workflowReport: report, policy }: ResultOf<'listed'>, by: Stamp): Issue {
  issue.workflowReport = { ...report, version: (issue.workflowReport?.version ?? 0) + 1, at: by.at };
  issue.policy = policy;
  issue.proposal = null;
  const execution = issue.execution?.branchState ? issue.execution : null;
  if (isDryRun(issue) || (report.kind === 'clean' ? report.items : report.findings).length === 0) {
    // An earlier cleaning may still have its pull request open.
    return enter(issue, execution ? { phase: 'executing', execution } : { phase: 'completed', execution });
  }
  const planned = enter(issue, { phase: 'planned', execution });
  // `approval: auto` is about plans. It does not ask for a stream of new issues.
  const auto = issue.request.auto || (policy.config.approval === 'auto' && report.kind === 'clean');
  const choice = auto && !issue.snapshot.unreviewed ? unaskedChoice(report) : null;
  const chosen = choice && choose(planned, 'filing', choice, { ...by, seenAt: by.at });
  return chosen && typeof chosen !== 'string' ? chosen : planned;
}

export function awaitsFiling({ workflowReport: report }: Issue): boolean {
  return (
    report?.kind === 'discover' && report.findings.some(({ status }) => status === 'filing' || status === 'dismissing')
  );
}

export function takeFiled(issue: Issue, { outcomes }: ResultOf<'filed'>): Issue {
  if (issue.workflowReport?.kind !== 'discover') return issue;
  const { findings } = issue.workflowReport;
  for (const { number, filedAs } of outcomes) {
    const finding = findings[number - 1];
    if (finding) findings[number - 1] = { ...finding, filedAs, status: filedAs === null ? 'dismissed' : 'filed' };
  }
  const some = (status: Finding['status']): boolean => findings.some((finding) => finding.status === status);
  if (awaitsFiling(issue) || issue.phase !== 'filing') return issue;
  return enter(issue, { phase: some('open') && !some('filed') ? 'planned' : 'completed', execution: issue.execution });
}

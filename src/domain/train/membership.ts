import type { ResultOf, Stamp, TrainEvent } from '../../../schemas/event.ts';
import type { Execution } from '../../../schemas/execution.ts';
import type { Issue } from '../../../schemas/issue.ts';
import type { TrainPlace, TrainTest } from '../../../schemas/train.ts';
import { isSound, moveBranch } from '../pull-request.ts';
import { startStep } from '../scheduling.ts';
import { dropSteps } from '../tasks.ts';
import { awaitsPlace, isChanging } from './readiness.ts';

const MOST_NAMED = 5;

/** The tree that a place is meant for, and its base; null if the issue has no such head any more. */
function subjectAt(issue: Issue, execution: Execution, place: TrainPlace): { tree: string; base: string } | null {
  const { branchState, publication } = execution;
  if (place.head === 'published') {
    return publication && !awaitsPlace(issue) ? { tree: publication.evidence.tree, base: publication.base } : null;
  }
  const ready = branchState?.status === 'verified' && awaitsPlace(issue);
  return ready ? { tree: branchState.evidence.tree, base: branchState.base } : null;
}

/** A member keeps its position through revisions and moves. */
export function takePlace(execution: Execution, test: TrainTest, at: number): void {
  const { train, publication } = execution;
  const position = train.status === 'member' && isSound(publication) ? train.position : at;
  execution.train = { status: 'member', position, test, pending: false };
}

/** The train goes on without it, and it joins again once it can. */
export function setAside(execution: Execution, reason: string): void {
  execution.train = { status: 'adapting', reason, tried: null };
}

function placed(issue: Issue, execution: Execution, place: TrainPlace, at: number): void {
  const subject = subjectAt(issue, execution, place);
  if (!subject) return;
  dropSteps(issue, ({ step }) => step.kind === 'integrate');
  const isNext = place.ahead.length === 0;
  if (isNext && place.base === subject.base) {
    // The head itself is what a merge would give, and it is verified.
    const { tree } = subject;
    takePlace(execution, { key: place.key, subject: tree, onto: place.baseTree, tree, testedWith: [] }, at);
    return;
  }
  if (isNext && execution.train.status === 'member') execution.train.pending = true;
  startStep(issue, { kind: 'integrate', place });
}

function misfitReason({ needs, conflicts, failures }: ResultOf<'misfits'>): string {
  const others = needs.map(({ label }) => label).join(', ') || 'the base branch';
  const named = (items: string[]): string => items.slice(0, MOST_NAMED).join(', ');
  if (conflicts.length > 0) return `It conflicts with ${others} in ${named(conflicts)}.`;
  return `Together with ${others}, this fails: ${named(failures.map(({ item }) => item))}.`;
}

/** The issue leaves the train, and is moved onto what it needs, where its agent adapts it. */
export function misfits(issue: Issue, execution: Execution, result: ResultOf<'misfits'>, place: TrainPlace): void {
  const reason = misfitReason(result);
  const needs = result.needs.map(({ id }) => id);
  const { train } = execution;
  if (place.head === 'published' && isChanging(execution)) {
    // The head that is on its way may fit.
    setAside(execution, reason);
  } else if (train.status === 'adapting' && train.tried === result.subject) {
    setAside(execution, reason);
    issue.suspension ??= { kind: 'failed', cause: 'error', reason: `${reason} Moving the branch did not mend that.` };
  } else if (needs.length > 0 && issue.number !== null && issue.policy?.config.on_conflict === 'wait') {
    execution.train = { status: 'blocked', reason, needs };
  } else {
    execution.train = { status: 'adapting', reason, tried: result.subject };
    execution.repairs = 0;
    const added = needs.filter((id) => !execution.parents.some((parent) => parent.id === id));
    execution.parents.push(...added.map((id) => ({ id, changeId: '' })));
    moveBranch(issue, execution, added.length > 0 ? 'restack' : 'conflict');
  }
}

/** The next member has to move. While it is halted it cannot, so it makes way for the others. */
function outdated(issue: Issue, execution: Execution): void {
  const { train } = execution;
  if (train.status !== 'member') return;
  if (train.pending && (issue.suspension || issue.state === 'needs-input')) {
    setAside(execution, 'It has to be moved to the present base branch.');
    return;
  }
  train.pending = true;
  if (!isChanging(execution)) moveBranch(issue, execution, 'conflict');
}

export function applyTrainEvent(issue: Issue, event: TrainEvent & Stamp): void {
  const { execution } = issue;
  if (!execution?.branchState || issue.suspension?.kind === 'cancelled' || issue.pull?.state === 'merged') return;
  const { train, branchState } = execution;
  switch (event.type) {
    case 'train-placed':
      placed(issue, execution, event.place, event.at);
      return;
    case 'train-bypassed':
      if (branchState.status === 'verified') execution.train = { status: 'out', exempt: branchState.evidence.tree };
      return;
    case 'train-outdated':
      outdated(issue, execution);
      return;
    case 'train-suspected':
      // A local branch belongs to its user once it is there, so the others just go on without it.
      if (issue.phase === 'completed') setAside(execution, 'It no longer merges or passes on the present base.');
      else if (train.status === 'member') train.pending = true;
      return;
    case 'train-left':
      dropSteps(issue, ({ step }) => step.kind === 'integrate' || step.kind === 'publish');
      execution.train = { status: 'out', exempt: null };
      return;
    case 'merge-stopped':
      execution.merge = null;
      return;
    case 'parents-changed':
      if (train.status === 'blocked') setAside(execution, train.reason);
      moveBranch(issue, execution, 'restack');
      return;
  }
}

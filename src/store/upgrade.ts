import { EventBody } from '../../schemas/event.ts';
import { Issue } from '../../schemas/issue.ts';

// Documents and events of the first release (format 1) are given today's shape when they are read.

// biome-ignore lint/suspicious/noExplicitAny: the schemas check what comes out.
type Stored = Record<string, any>;

function upgradeRequest({ gaps, ...request }: Stored): Stored {
  return { failures: gaps, ...request };
}

function taskState({ status, endedAt, error, question, awaitsApproval }: Stored): Stored {
  if (status !== 'pending') return { status, endedAt: endedAt ?? 0, error: error ?? '' };
  if (question !== null) return { status, awaits: { kind: 'answer', question } };
  return { status, awaits: awaitsApproval ? { kind: 'approval' } : null };
}

function upgradeTask(run: Stored): Stored {
  const previousError = run.status === 'failed' ? null : run.error;
  return {
    ...run,
    state: taskState(run),
    failures: run.gaps,
    requests: run.requests.map(upgradeRequest),
    previousError,
  };
}

function branchStatus({ unpublished, evidence }: Stored, at: number): Stored {
  if (!unpublished) return { status: 'up-to-date' };
  return evidence ? { status: 'verified', evidence, at } : { status: 'unverified', afresh: false };
}

function upgradeExecution(work: Stored, { adopted, updatedAt, request }: Stored): Stored {
  const { line, stackOn, update } = work;
  const due = update ?? (!line && stackOn ? { reason: 'restack' } : null);
  return {
    ...work,
    auto: request.auto,
    tasks: work.tasks.map(upgradeTask),
    requests: work.requests.map(upgradeRequest),
    branchState: line && { ...line, ...branchStatus(work, updatedAt) },
    parents: stackOn ? [{ id: stackOn, changeId: '' }] : [],
    update: due && { reason: due.reason, target: adopted ? due.target : null },
  };
}

function upgradeIssue(issue: Stored): Stored {
  const { work, phase, proposal, hold, listing, active, questions, placement } = issue;
  return {
    ...issue,
    phase: phase === 'executing' && !work ? 'filing' : phase,
    // A refused key was tried again at each start.
    suspension: hold?.cause === 'model' ? { ...hold, until: issue.updatedAt } : hold,
    workflowReport: listing,
    questions: phase === 'planning' ? questions : [],
    placement: phase === 'queued' ? placement : null,
    proposal: proposal && { ...proposal, approved: proposal.bound },
    execution: work && upgradeExecution(work, issue),
    active: active.map((step: Stored) => ({ ...step, lease: step.claim })),
  };
}

export function readIssueDocument(document: string): Issue {
  const stored: Stored = JSON.parse(document);
  return Issue.parse('version' in stored ? stored : upgradeIssue(stored));
}

function upgradeResult(result: Stored): Stored {
  if (result.kind === 'held') return { ...result, kind: 'suspended', suspension: result.hold };
  return { workflowReport: result.listing, commits: result.line, patch: null, ...result };
}

export function readEventBody(body: string): EventBody {
  const stored: Stored = JSON.parse(body);
  if (stored.type === 'revise') return EventBody.parse({ ...stored, request: upgradeRequest(stored.request) });
  if (!('claim' in stored)) return EventBody.parse(stored);
  return EventBody.parse({ ...stored, lease: stored.claim, result: stored.result && upgradeResult(stored.result) });
}

import type { Issue, PullRequest } from '../../schemas/issue.ts';
import { LIMITS } from '../../schemas/limits.ts';
import { Plan } from '../../schemas/plan.ts';
import { type RevisionRequest, type UpdateReason, Work } from '../../schemas/work.ts';
import { dropSteps } from './tasks.ts';

const NO_PULL = 'There is no open pull request for this yet.';
const CANCELLED = 'The work is cancelled. `retry` takes it up again.';

export function isReplanning({ work, phase }: Issue): boolean {
  return Boolean(work?.line) && (phase === 'planning' || phase === 'planned');
}

/** A failure does not stand in the way of the next round of work on an open pull request. */
function wake(issue: Issue): void {
  if (issue.hold?.kind === 'failed' && issue.pull?.state === 'open' && !isReplanning(issue)) issue.hold = null;
}

/** The work behind an open pull request, or why nothing can be asked of it. */
function openWork(issue: Issue): Work | string {
  if (!issue.work || issue.pull?.state !== 'open') return NO_PULL;
  return issue.hold?.kind === 'cancelled' ? CANCELLED : issue.work;
}

/** Failing commits go out only as a draft's first or further try, never on top of a pull request that was sound. */
export function mayPublish({ evidence, line, publication }: Work): boolean {
  if (!evidence?.gaps.length || !line?.changes.length || !publication) return true;
  return publication.evidence.gaps.length > 0 || publication.missing.length > 0;
}

export function moveBranch(issue: Issue, work: Work, reason: UpdateReason, target: string): void {
  // Any other reason also takes in what was pushed, so it outranks `diverged`.
  work.update = reason === 'diverged' && work.update ? work.update : { reason, target };
  // A publication to a target that is gone cannot succeed; any other is left to finish.
  const outdated = reason === 'restack' ? ['update', 'verify', 'publish'] : ['update'];
  dropSteps(issue, ({ step }) => outdated.includes(step.kind));
  wake(issue);
}

/** Commits that failed verification were never pushed. They give way to a person's push, which must get its check. */
export function yieldToPush(work: Work): void {
  const { line, publication } = work;
  if (!line || !publication || mayPublish(work)) return;
  work.line = { ...line, base: publication.base, start: publication.commit, changes: [] };
  work.update = null;
  for (const run of work.tasks) {
    if (run.status !== 'completed' || (run.endedAt ?? 0) <= publication.at) continue;
    Object.assign(run, { status: 'failed', error: 'It failed verification, and someone has pushed since.' });
  }
}

export function requestUpdate(issue: Issue, reason: UpdateReason): string | null {
  const work = openWork(issue);
  if (typeof work === 'string') return work;
  const target = work.update?.target ?? work.line?.target;
  if (target === undefined) return NO_PULL;
  moveBranch(issue, work, reason, target);
  return null;
}

export function requestVerification(issue: Issue): string | null {
  const work = openWork(issue);
  if (typeof work === 'string') return work;
  if (!work.unpublished) Object.assign(work, { unpublished: true, evidence: null, prepared: false });
  wake(issue);
  return null;
}

export function requestRevision(issue: Issue, request: RevisionRequest, head: string | null): string | null {
  const work = openWork(issue);
  if (typeof work === 'string') return work;
  const known = [...work.requests, ...work.tasks.flatMap((run) => run.requests)];
  if (known.some(({ key }) => key === request.key)) return null;
  if (request.source === 'ci') {
    if (issue.adopted || head !== work.line?.remoteHead) return null;
    if (work.revisions >= LIMITS.revisions) {
      if (!work.tasks.some((run) => run.status === 'pending' || run.status === 'running')) {
        work.revisions = LIMITS.revisions + 1;
      }
      return null;
    }
  }
  const served = new Set(known.flatMap(({ threads }) => threads.map(({ id, body }) => `${id}:${body}`)));
  const threads = request.threads.filter(({ id, body }) => !served.has(`${id}:${body}`));
  const bare = request.text.trim() === '' && threads.length === 0 && request.gaps.length === 0;
  if (bare && request.source !== 'command') return null;
  if (bare && !work.unpublished && !work.evidence?.gaps.length) {
    return 'No check fails and no review comment is waiting. Say what to change: `/swell fix` and then your words.';
  }
  work.requests.push({ ...request, threads });
  wake(issue);
  return null;
}

export function adopt(issue: Issue, pull: PullRequest, branch: string, target: string, at: number): void {
  issue.pull = pull;
  issue.branch = branch;
  if (issue.hold?.kind === 'cancelled') issue.hold = null;
  if (issue.work) return;
  const plan = Plan.omit({ tasks: true }).parse({ summary: issue.snapshot.title });
  const update = { reason: 'diverged', target };
  issue.work = Work.parse({
    plan,
    approvedBy: issue.snapshot.author,
    approvedAt: at,
    tasks: [],
    update,
    unpublished: true,
  });
  issue.phase = 'verifying';
}

export function pullChanged(issue: Issue, number: number, state: PullRequest['state']): void {
  const { pull } = issue;
  if (!issue.work || (pull && (pull.number !== number || pull.state === state || pull.state === 'merged'))) return;
  // A merge can be heard of before the step that opened the pull request has reported.
  if (!pull && state !== 'merged') return;
  issue.pull = { number, url: pull?.url ?? '', state };
  if (state === 'open') {
    if (issue.hold?.kind === 'cancelled') issue.hold = null;
    return;
  }
  dropSteps(issue);
  if (state === 'merged') Object.assign(issue, { phase: 'completed', hold: null, questions: [] });
  else issue.hold = { kind: 'cancelled', cause: 'person', reason: 'The pull request was closed without a merge.' };
}

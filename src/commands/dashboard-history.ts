import type { EventBody, StepResult } from '../../schemas/event.ts';
import type { TaskStatus } from '../../schemas/execution.ts';
import { type Issue, IssueState } from '../../schemas/issue.ts';
import type { PastEvent, PastRun } from '../store/issue-history.ts';

const DETAIL_CHARS = 300;

/** `end` is null while it lasts. */
interface Span {
  start: number;
  end: number | null;
}

export interface TimelineRow extends Span {
  name: string;
  status: TaskStatus;
  /** When an agent was at work. The rest is setting up and checking. */
  agent: Span[];
}

export type LoggedEvent = Omit<PastEvent, 'body' | 'state'> & { state: IssueState; name: string; detail: string };

const STEP_NAMES: Record<string, string> = {
  verify: 'Verify',
  verified: 'Verify',
  integrate: 'Join the train',
  fits: 'Join the train',
  misfits: 'Join the train',
  publish: 'Publish',
  published: 'Publish',
  update: 'Update the branch',
  updated: 'Update the branch',
};

/** The steps on the combined change. Only its result, or the issue while it lasts, says what a step was. */
function stepRows({ active }: Issue, events: PastEvent[]): TimelineRow[] {
  const ends = new Map(
    events.flatMap(({ at, body }) => (body.type === 'step-finished' ? [[body.lease, { at, ...body }] as const] : [])),
  );
  return events.flatMap(({ at, body }): TimelineRow[] => {
    if (body.type !== 'step-started') return [];
    const end = ends.get(body.lease);
    const name = STEP_NAMES[end?.result.kind ?? active.find(({ lease }) => lease === body.lease)?.step.kind ?? ''];
    const failed =
      end?.result.kind === 'misfits' || (end?.result.kind === 'verified' && end.result.evidence.failures.length > 0);
    const status = end ? (failed ? 'failed' : 'completed') : 'running';
    return name ? [{ name, status, start: at, end: end?.at ?? null, agent: [] }] : [];
  });
}

export function timelineOf(issue: Issue, events: PastEvent[], runs: PastRun[]): TimelineRow[] {
  const tasks = (issue.execution?.tasks ?? []).flatMap(({ task, state, startedAt }): TimelineRow[] => {
    if (startedAt === null) return [];
    const agent = runs
      .filter((run) => run.task === task.id && run.started_at >= startedAt)
      .map((run) => ({ start: run.started_at, end: run.ended_at }));
    const { status } = state;
    const end =
      status === 'running' ? null : 'endedAt' in state ? state.endedAt : (agent.at(-1)?.end ?? issue.updatedAt);
    return [{ name: `${task.id} ${task.title}`, status, start: startedAt, end, agent }];
  });
  const since = issue.execution?.approvedAt ?? Number.POSITIVE_INFINITY;
  const steps = stepRows(issue, events).filter(({ start }) => start >= since);
  return [...tasks, ...steps].sort((a, b) => a.start - b.start);
}

function resultDetail(result: StepResult): string | undefined {
  switch (result.kind) {
    case 'planned':
      return result.solutions[0]?.summary;
    case 'asked':
      return result.questions[0]?.question;
    case 'task-done':
      return result.change?.message.split('\n')[0];
    case 'task-blocked':
      return result.question;
    case 'task-failed':
      return result.error;
    case 'verified':
      return result.evidence.checks.map(({ name, outcome }) => `${name}: ${outcome}`).join(', ');
    case 'misfits':
      return [...result.conflicts, ...result.failures.map(({ item }) => item)].join(', ');
    case 'published':
      return result.commit.slice(0, 7);
    case 'suspended':
      return result.suspension.reason;
    default:
      return undefined;
  }
}

function detailOf(body: EventBody): string | undefined {
  switch (body.type) {
    case 'step-finished':
      return resultDetail(body.result);
    case 'plan':
      return body.request.guidance;
    case 'reply':
      return body.text;
    case 'revise':
      return body.request.text;
    case 'cancel':
    case 'update':
      return body.reason;
    case 'placed':
      if (!body.placement) return 'Asked for its place anew';
      return body.placement.kind === 'go' ? body.placement.parents.join(', ') : body.placement.reason;
    case 'pull-changed':
      return `#${body.number} is ${body.state}`;
    case 'prioritise':
      return `P${body.priority}`;
    default:
      return undefined;
  }
}

/** Newest first. The start of a step is in the timeline, and would only be noise here. */
export function logOf(events: PastEvent[]): LoggedEvent[] {
  return events
    .filter(({ body }) => body.type !== 'step-started')
    .map(({ body, ...event }) => ({
      ...event,
      state: IssueState.parse(event.state),
      name: body.type === 'step-finished' ? body.result.kind : body.type,
      detail: detailOf(body)?.slice(0, DETAIL_CHARS) ?? '',
    }))
    .reverse();
}

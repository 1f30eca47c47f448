import { fromMarkdown } from 'mdast-util-from-markdown';
import { toString as plainText } from 'mdast-util-to-string';
import { z } from 'zod';
import type { Order } from '../../schemas/event.ts';
import type { Evidence } from '../../schemas/evidence.ts';
import { type Issue, issueLabel, type Spend } from '../../schemas/issue.ts';
import type { Plan, Task } from '../../schemas/plan.ts';
import { repositoryName } from '../../schemas/repository.ts';
import { waitingTasks } from '../report/tasks.ts';
import { type Verdict, verdictOf } from '../report/verdict.ts';
import { spendOf } from '../store/agent-runs.ts';
import { latestEvents, runTimes } from '../store/issue-history.ts';
import { findIssue } from '../store/issues.ts';
import { getRepository } from '../store/repositories.ts';
import { advance } from '../workflow/advance.ts';
import { awaitsChoice } from '../workflow/builtin/listing.ts';
import { orderTasks, wavesOf } from '../workflow/task-graph.ts';
import { isMissing } from '../workflow/tasks.ts';
import { defineAction, OPERATOR } from './action.ts';
import { type LoggedEvent, logOf, type TimelineRow, timelineOf } from './dashboard-history.ts';
import { type ListingTable, listingOf } from './dashboard-listing.ts';
import { issueById } from './lookup.ts';

const MOST_EVENTS = 300;

interface IssuePage {
  issue: Issue;
  label: string;
  repository: string;
  url: string | null;
  parent: { id: string; label: string } | null;
  /** The orders that would be followed now. */
  orders: Order['type'][];
  /** What waits for approval, with the edges and waves that it would run in. */
  solutions: { plan: Omit<Plan, 'tasks'>; runs: { task: Task; wave: number }[] }[];
  listing: ListingTable | null;
  /** Ids of the tasks that wait for a person. */
  waiting: string[];
  evidence: (Evidence & Verdict) | null;
  spend: Spend;
  timeline: TimelineRow[];
  events: LoggedEvent[];
}

/** Asks the workflow itself, so that the buttons cannot drift from its rules. */
function ordersFor(issue: Issue): Order['type'][] {
  const at = Date.now();
  const orders: Order[] = [
    { type: issue.hold?.kind === 'paused' ? 'resume' : 'retry' },
    { type: 'pause' },
    { type: 'cancel', reason: '' },
  ];
  // Approving a list of findings takes a choice, which one button cannot give.
  if (!awaitsChoice(issue)) orders.unshift({ type: 'approve', solution: null, seenAt: at });
  if (issue.state === 'registered') orders.unshift({ type: 'plan', snapshot: null, request: {} });
  return orders.filter((order) => !advance(issue, { ...order, ...OPERATOR, at }).refusal).map(({ type }) => type);
}

function solutionsOf({ phase, proposal }: Issue): IssuePage['solutions'] {
  if (phase !== 'planned' || !proposal) return [];
  return proposal.solutions.map(({ tasks, ...plan }) => {
    const ordered = orderTasks(tasks);
    const waves = wavesOf(ordered);
    return { plan, runs: ordered.map((task) => ({ task, wave: waves.get(task.id) ?? 1 })) };
  });
}

function evidenceOf({ work }: Issue): IssuePage['evidence'] {
  if (!work?.evidence) return null;
  const missing = work.tasks.filter(isMissing).map(({ task }) => task.id);
  const { concerns, ...verdict } = verdictOf(work.evidence, missing);
  return { ...work.evidence, ...verdict, concerns: concerns.map((markdown) => plainText(fromMarkdown(markdown))) };
}

export const showIssuePage = defineAction({
  summary: 'An issue with its evidence, timeline and latest events',
  effect: 'read',
  input: z.object({ id: z.string() }),
  async run(context, { id }): Promise<IssuePage> {
    const { db } = context.store;
    const issue = await issueById(context, id);
    const { work, number } = issue;
    const repository = await getRepository(db, issue.repositoryId);
    const parent = work?.stackOn ? await findIssue(db, work.stackOn) : null;
    const events = await latestEvents(db, issue.id, MOST_EVENTS);
    return {
      issue,
      label: issueLabel(issue),
      repository: repositoryName(repository),
      url: repository.kind === 'github' && number !== null ? `${repository.htmlUrl}/issues/${number}` : issue.url,
      parent: parent && { id: parent.id, label: issueLabel(parent) },
      orders: ordersFor(issue),
      solutions: solutionsOf(issue),
      listing: listingOf(issue),
      waiting: issue.phase === 'executing' && work ? waitingTasks(work.tasks).map(({ task }) => task.id) : [],
      evidence: evidenceOf(issue),
      spend: await spendOf(db, issue.id),
      timeline: timelineOf(issue, events, await runTimes(db, issue.id)),
      events: logOf(events),
    };
  },
});

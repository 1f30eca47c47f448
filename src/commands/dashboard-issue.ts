import { fromMarkdown } from 'mdast-util-from-markdown';
import { toString as plainText } from 'mdast-util-to-string';
import { z } from 'zod';
import type { IssueCommand } from '../../schemas/event.ts';
import type { Evidence } from '../../schemas/evidence.ts';
import { type Issue, issueLabel, type Spend } from '../../schemas/issue.ts';
import type { Plan, Task } from '../../schemas/plan.ts';
import { repositoryName } from '../../schemas/repository.ts';
import { advance } from '../domain/advance.ts';
import { tasksInWaves } from '../domain/task-graph.ts';
import { headEvidence, isMissing, waitingTasks } from '../domain/tasks.ts';
import { awaitsChoice, shownReport } from '../domain/workflow-reports.ts';
import { CONCLUSIONS } from '../render/conclusion.ts';
import { stateDetail } from '../render/status-text.ts';
import { type Verdict, verdictOf } from '../render/verdict-text.ts';
import { loadSpend } from '../store/agent-runs.ts';
import { findIssue } from '../store/issue-documents.ts';
import { latestEvents, runTimes } from '../store/issue-history.ts';
import { getRepository } from '../store/repositories.ts';
import { viewOf } from '../workflows/report-text.ts';
import { defineCommand, OPERATOR } from './command.ts';
import { type LoggedEvent, logOf, type TimelineRow, timelineOf } from './dashboard-history.ts';
import { issueById } from './lookup.ts';

const MOST_EVENTS = 300;

interface IssuePage {
  issue: Issue;
  label: string;
  stateDetail: string | null;
  repository: string;
  url: string | null;
  parent: { id: string; label: string } | null;
  /** The commands that would be accepted now, under the name that was released. */
  orders: IssueCommand['type'][];
  /** What waits for approval, with the edges and waves that it would run in. */
  solutions: { plan: Omit<Plan, 'tasks'>; runs: { task: Task; wave: number }[] }[];
  workflowReport: WorkflowTable | null;
  /** Why no change was needed. */
  conclusion: { title: string; text: string } | null;
  /** Ids of the tasks that wait for a person. */
  waiting: string[];
  evidence: (Evidence & Verdict) | null;
  spend: Spend;
  timeline: TimelineRow[];
  events: LoggedEvent[];
}

/** Asks the state machine itself, so that the buttons cannot drift from its rules. */
function possibleCommands(issue: Issue): IssueCommand['type'][] {
  const at = Date.now();
  const commands: IssueCommand[] = [
    { type: issue.state === 'paused' || issue.state === 'waiting' ? 'resume' : 'retry' },
    { type: 'pause' },
    { type: 'cancel', reason: '' },
  ];
  // Approving a list of findings takes a choice, which one button cannot give.
  if (!awaitsChoice(issue)) commands.unshift({ type: 'approve', solution: null, seenAt: at });
  if (issue.state === 'registered') commands.unshift({ type: 'plan', snapshot: null, request: {} });
  return commands.filter((command) => !advance(issue, { ...command, ...OPERATOR, at }).refusal).map(({ type }) => type);
}

function solutionsOf({ phase, proposal }: Issue): IssuePage['solutions'] {
  if (phase !== 'planned' || !proposal) return [];
  return proposal.solutions.map(({ tasks, ...plan }) => ({ plan, runs: tasksInWaves(tasks) }));
}

function evidenceOf({ execution }: Issue): IssuePage['evidence'] {
  const evidence = execution && headEvidence(execution);
  if (!execution || !evidence) return null;
  const missing = execution.tasks.filter(isMissing).map(({ task }) => task.id);
  const { concerns, ...verdict } = verdictOf(evidence, missing);
  return { ...evidence, ...verdict, concerns: concerns.map((markdown) => plainText(fromMarkdown(markdown))) };
}

/** What `clean` or `discover` found. */
interface WorkflowTable {
  summary: string;
  /** For each row, the word that chooses it; null once it can no longer be chosen. */
  choices: (string | null)[];
  head: string[];
  rows: string[][];
}

function workflowTableOf(issue: Issue): WorkflowTable | null {
  const report = shownReport(issue);
  if (!report) return null;
  const { summary, entries, table } = viewOf(report);
  const isOpen = (status: string): boolean => awaitsChoice(issue) && ['open', 'listed'].includes(status);
  const choices = entries(report).map(({ choice, status }) => (isOpen(status) ? choice : null));
  return { summary: summary(report), choices, ...table(report) };
}

export const showIssuePage = defineCommand({
  summary: 'An issue with its evidence, timeline and latest events',
  permission: 'read',
  input: z.object({ id: z.string() }),
  async run(context, { id }): Promise<IssuePage> {
    const { db } = context.store;
    const issue = await issueById(context, id);
    const { execution, number, conclusion } = issue;
    const repository = await getRepository(db, issue.repositoryId);
    const parent = execution?.parents[0] ? await findIssue(db, execution.parents[0].id) : null;
    const events = await latestEvents(db, issue.id, MOST_EVENTS);
    return {
      issue,
      label: issueLabel(issue),
      stateDetail: stateDetail(issue),
      repository: repositoryName(repository),
      url: repository.kind === 'github' && number !== null ? `${repository.htmlUrl}/issues/${number}` : issue.url,
      parent: parent && { id: parent.id, label: issueLabel(parent) },
      orders: possibleCommands(issue),
      solutions: solutionsOf(issue),
      workflowReport: workflowTableOf(issue),
      conclusion: conclusion && { title: CONCLUSIONS[conclusion.kind], text: conclusion.text },
      waiting: issue.phase === 'executing' && execution ? waitingTasks(execution.tasks).map(({ task }) => task.id) : [],
      evidence: evidenceOf(issue),
      spend: await loadSpend(db, issue.id),
      timeline: timelineOf(issue, events, await runTimes(db, issue.id)),
      events: logOf(events),
    };
  },
});

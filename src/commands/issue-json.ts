import type { Question } from '../../schemas/answers.ts';
import type { Issue, IssueState } from '../../schemas/issue.ts';
import type { Plan } from '../../schemas/plan.ts';
import { repositoryName } from '../../schemas/repository.ts';
import { STATE_NAMES } from '../../schemas/state-names.ts';
import type { WorkflowReport } from '../../schemas/workflows.ts';
import { errorOf, questionOf } from '../domain/tasks.ts';
import { shownReport } from '../domain/workflow-reports.ts';
import { usd } from '../render/layout.ts';
import { type FailureJson, failuresJson, issueCommands, type Suggestion } from '../render/terminal-result.ts';
import { type Outcome, outcomeJson } from '../render/terminal-run.ts';
import { findIssue } from '../store/issue-documents.ts';
import { type IssueListRow, listIssues } from '../store/issue-list.ts';
import { listRepositories } from '../store/repositories.ts';
import type { Db } from '../store/tables.ts';
import { viewOf } from '../workflows/report-text.ts';

// Scripts depend on these shapes. Add fields freely; never rename or remove one.

export interface IssueSummary {
  id: string;
  /** `owner/name`, or the path of a local repository. */
  repository: string;
  number: number | null;
  title: string;
  state: IssueState;
  priority: number;
  pull_number: number | null;
  cost_usd: number;
  created_at: string;
  updated_at: string;
}

export interface IssueDetail extends IssueSummary, Outcome {
  /** The state as people read it. */
  state_name: string;
  body: string;
  labels: string[];
  url: string | null;
  after: string[];
  /** Why it is paused, failed, cancelled or waiting. */
  reason: string | null;
  questions: Question[];
  /** What `clean` or `discover` found. */
  listing: WorkflowReport | null;
  plan: { version: number; approved: number | null; solutions: Plan[]; notes: string[] } | null;
  /** What `clean` or `discover` found, to choose from. `choice` is a category or a finding's number. */
  findings: { choice: string; level: string; status: string; path: string; line: number | null; text: string }[];
  /** What approval allows to run, besides the criteria of the plan. */
  commands: { name: string; command: string }[];
  tasks: {
    id: string;
    title: string;
    status: string;
    wave: number;
    attempts: number;
    question: string | null;
    error: string | null;
  }[];
  failures: FailureJson[];
  /** What `ask` and `amend` were given, oldest first. `reply` is null until there is one. */
  inquiries: { author: string; task: string | null; text: string; reply: string | null }[];
  pull_url: string | null;
  /** What a person can do next, each as a purpose and a command. */
  next_steps: Suggestion[];
}

export function isoTime(ms: number): string {
  return new Date(ms).toISOString();
}

export async function repositoryNames(db: Db): Promise<Map<string, string>> {
  return new Map((await listRepositories(db)).map((repository) => [repository.id, repositoryName(repository)]));
}

export async function summarise(db: Db, rows: IssueListRow[]): Promise<IssueSummary[]> {
  const names = await repositoryNames(db);
  return rows.map((row) => ({
    id: row.id,
    repository: names.get(row.repository_id) ?? row.repository_id,
    number: row.number,
    title: row.title,
    state: row.state as IssueState,
    priority: row.priority,
    pull_number: row.pull_number,
    cost_usd: usd(row.cost_usd),
    created_at: isoTime(row.created_at),
    updated_at: isoTime(row.updated_at),
  }));
}

/** In the order of the ids. */
export async function loadSummaries(db: Db, ids: string[]): Promise<IssueSummary[]> {
  const found = new Map((await summarise(db, (await listIssues(db, { ids })).rows)).map((row) => [row.id, row]));
  return ids.flatMap((id) => found.get(id) ?? []);
}

export async function loadSummary(db: Db, id: string): Promise<IssueSummary> {
  const [summary] = await loadSummaries(db, [id]);
  if (!summary) throw new Error(`${id} was deleted meanwhile.`);
  return summary;
}

function detailOf(summary: IssueSummary, issue: Issue): IssueDetail {
  const { snapshot, proposal, placement, execution, policy } = issue;
  const report = shownReport(issue);
  const waits = issue.phase === 'queued' && placement && placement.kind !== 'go' ? placement.reason : null;
  const setup = policy?.commands.setup;
  return {
    ...summary,
    state: issue.state,
    state_name: STATE_NAMES[issue.state],
    body: snapshot.body,
    labels: snapshot.labels,
    url: issue.url,
    after: issue.after,
    reason: issue.suspension?.reason ?? waits,
    questions: issue.questions,
    listing: issue.workflowReport,
    plan: proposal && {
      version: proposal.version,
      approved: proposal.approved === null ? null : proposal.approved + 1,
      solutions: proposal.solutions,
      notes: [...proposal.changes, ...proposal.notes],
    },
    findings: report ? viewOf(report).entries(report) : [],
    commands: [...(setup ? [{ name: 'setup', command: setup }] : []), ...(policy?.commands.checks ?? [])],
    tasks: (execution?.tasks ?? []).map((run) => {
      const { task, wave, attempts } = run;
      const { status } = run.state;
      const error = errorOf(run) ?? (status === 'completed' ? null : run.previousError);
      return { id: task.id, title: task.title, status, wave, attempts, question: questionOf(run), error };
    }),
    ...outcomeJson(issue),
    failures: failuresJson(issue),
    inquiries: issue.inquiries.flatMap(({ author, task, text, reply }) =>
      text ? { author, task, text, reply: reply?.text ?? null } : [],
    ),
    pull_url: issue.pull?.url ?? null,
    next_steps: issueCommands(issue),
  };
}

export async function inDetail(db: Db, summary: IssueSummary): Promise<IssueDetail> {
  const issue = await findIssue(db, summary.id);
  if (!issue) throw new Error(`${summary.id} was deleted meanwhile.`);
  return detailOf(summary, issue);
}

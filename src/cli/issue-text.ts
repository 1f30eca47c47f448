import type { IssuePage } from '../commands/issues.ts';
import type { Filed } from '../commands/new.ts';
import type { Steered } from '../commands/selection.ts';
import type { IssueDetail, IssueSummary } from '../commands/shapes.ts';
import { questionsText, solutionLines } from './run-text.ts';
import { dollars, shortened, shortTime, table } from './table.ts';
import { workflowReportText } from './workflow-report-text.ts';

/** Where the issue is: `owner/name#12`, or its folder. */
function placeOf({ repository, number }: IssueSummary): string {
  return number === null ? repository : `${repository}#${number}`;
}

export function issueLine(issue: IssueSummary): string {
  const name = issue.number === null ? issue.id : `${issue.id} (${placeOf(issue)})`;
  return `${name} is ${issue.state}: ${shortened(issue.title)}`;
}

function issueTable(issues: IssueSummary[]): string {
  return table(
    ['ID', 'STATE', 'P', 'COST', 'WHERE', 'TITLE'],
    issues.map((row) => [row.id, row.state, row.priority, dollars(row.cost_usd), placeOf(row), shortened(row.title)]),
  );
}

function planText({ plan, commands }: IssueDetail): string {
  if (!plan) return '';
  const solutions = plan.solutions.flatMap((solution, index) => {
    const mark = plan.approved === index + 1 ? ' (approved)' : index === 0 && !plan.approved ? ' (recommended)' : '';
    return [`Plan ${plan.version}, solution ${index + 1}${mark}: ${solution.summary}`, ...solutionLines(solution)];
  });
  const runs = commands.map(({ name, command }) => `Swell also runs ${name}: ${command}`);
  return [...solutions, ...plan.notes, ...runs].join('\n');
}

function findingsText({ findings }: IssueDetail): string {
  const rows = findings.map(({ choice, level, status, path, line, text }) => {
    return [choice, level, status, line ? `${path}:${line}` : path, text];
  });
  return rows.length > 0 ? table(['CHOICE', 'LEVEL', 'STATUS', 'PLACE', 'FINDING'], rows) : '';
}

function tasksText({ tasks }: IssueDetail): string {
  if (tasks.length === 0) return '';
  const rows = tasks.map((task) => [task.id, task.status, task.wave, task.attempts, shortened(task.title)]);
  const troubles = tasks.flatMap(({ id, question, error }) => {
    return question ? `${id} asks: ${question}` : error ? `${id}: ${error}` : [];
  });
  return [table(['TASK', 'STATUS', 'WAVE', 'TRIES', 'TITLE'], rows), ...troubles].join('\n');
}

export function detailText(issue: IssueDetail): string {
  const facts = Object.entries({
    State: [issue.state, issue.reason].filter(Boolean).join(': '),
    Where: placeOf(issue),
    Priority: issue.priority,
    Labels: issue.labels.join(', '),
    After: issue.after.join(', '),
    Link: issue.url,
    Branch: issue.branch && `${issue.branch} (${issue.commit?.slice(0, 12)})`,
    Pull: issue.pull_url,
    Checks: issue.checks.map(({ name, outcome }) => `${name} ${outcome}`).join(', '),
    Verdict: issue.verdict,
    Cost: dollars(issue.cost_usd),
    Updated: shortTime(issue.updated_at),
  }).flatMap(([name, value]) => (value ? `${name.padEnd(10)}${value}` : []));
  const head = [`${issue.id}  ${issue.title}`, ...facts].join('\n');
  const workflowReport = issue.listing ? workflowReportText(issue.listing) : '';
  const parts = [
    head,
    issue.body,
    questionsText(issue.questions),
    workflowReport,
    findingsText(issue),
    planText(issue),
    tasksText(issue),
  ];
  return parts.flatMap((part) => part.trim() || []).join('\n\n');
}

export function pageText({ issues, total, next_offset }: IssuePage): string {
  if (total > 0 && issues.length === 0) return `There are only ${total}. Give a smaller --offset.`;
  if (issues.length === 0) return 'No issues. `swell issue new "what should change"` registers one.';
  const details = issues.flatMap((issue) => ('body' in issue ? detailText(issue) : []));
  const more = next_offset === null ? '' : `\n${issues.length} of ${total}. The next ones: --offset ${next_offset}`;
  return (details.length > 0 ? details.join('\n\n────\n\n') : issueTable(issues)) + more;
}

export function steeredText({ issues, refused }: Steered): string {
  const lines = [...issues.map(issueLine), ...refused.map(({ id, reason }) => `${id} was left alone: ${reason}`)];
  return lines.join('\n') || 'No issue is in a state for that. `swell issue list` shows their states.';
}

export function filedText(issue: Filed): string {
  const alike = issue.duplicates.length > 0 ? `\n  It may be a duplicate of ${issue.duplicates.join(', ')}.` : '';
  return `${issueLine(issue)}${issue.created ? '' : ' (known already)'}${alike}`;
}

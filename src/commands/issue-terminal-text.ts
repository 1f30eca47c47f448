import { STATE_NAMES } from '../../schemas/state-names.ts';
import { dollars } from '../render/layout.ts';
import { failureOutputText, suggestionsText } from '../render/terminal-result.ts';
import { outcomeLines, questionsText, solutionLines } from '../render/terminal-run.ts';
import { shortened, shortTime, table } from '../render/terminal-table.ts';
import { reportTerminalText } from '../workflows/report-text.ts';
import type { IssueDetail, IssueSummary } from './issue-json.ts';
import { typed } from './terminal.ts';

/** Where the issue is: `owner/name#12`, or its folder. */
export function placeOf({ repository, number }: IssueSummary): string {
  return number === null ? repository : `${repository}#${number}`;
}

export function issueLine(issue: IssueSummary): string {
  const name = issue.number === null ? issue.id : `${issue.id} (${placeOf(issue)})`;
  return `${name} · ${STATE_NAMES[issue.state]} · ${shortened(issue.title)}`;
}

function planText({ plan, commands }: IssueDetail): string {
  if (!plan) return '';
  const solutions = plan.solutions.flatMap((solution, index) => {
    const mark = plan.approved === index + 1 ? ' (approved)' : index === 0 && !plan.approved ? ' (recommended)' : '';
    return [`Plan ${plan.version}, solution ${index + 1}${mark}: ${solution.summary}`, ...solutionLines(solution)];
  });
  const runs = commands.map(({ name, command }) => `Swell also runs ${name}: ${command}`);
  return [...solutions, ...plan.notes.map((note) => typed(note)), ...runs].join('\n');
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
    State: [issue.state_name, issue.reason && typed(issue.reason)].filter(Boolean).join(': '),
    Where: placeOf(issue),
    Priority: issue.priority,
    Labels: issue.labels.join(', '),
    After: issue.after.join(', '),
    Link: issue.url,
    Branch: issue.branch && `${issue.branch} (${issue.commit?.slice(0, 12)})`,
    Merge: issue.merge_order.length > 1 && issue.merge_order.join(', then '),
    Pull: issue.pull_url,
    Checks: issue.checks.map(({ name, outcome }) => `${name} ${outcome}`).join(', '),
    Verdict: issue.verdict,
    Cost: dollars(issue.cost_usd),
    Updated: shortTime(issue.updated_at),
  }).flatMap(([name, value]) => (value ? `${name.padEnd(10)}${value}` : []));
  const head = [`${issue.id}  ${issue.title}`, ...facts].join('\n');
  const report = issue.listing ? reportTerminalText(issue.listing) : '';
  const parts = [
    head,
    outcomeLines(issue).join('\n'),
    issue.body,
    questionsText(issue.questions),
    report,
    findingsText(issue),
    planText(issue),
    tasksText(issue),
    failureOutputText(issue.failures),
    ...issue.inquiries.map(
      ({ author, task, text, reply }) =>
        `${author} ${task ? `amends ${task}` : 'asks'}: ${text}\n${reply ?? 'There is no reply yet.'}`,
    ),
    suggestionsText(issue.next_steps, typed),
  ];
  return parts.flatMap((part) => part.trim() || []).join('\n\n');
}

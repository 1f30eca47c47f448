import type { Issue } from '../../schemas/issue.ts';
import type { CleanItem, Finding, WorkflowReport } from '../../schemas/workflows.ts';
import {
  fateOf,
  profileLines,
  remedyOf,
  shownWorkflowReport,
  sizeText,
  workflowReportSummary,
} from './workflow-report.ts';

function itemLines(item: CleanItem): string[] {
  const { category, risk, path, bytes, reason } = item;
  return [
    `  ${category.padEnd(9)}  ${risk.padEnd(6)}  ${path}: ${remedyOf(item)} (${sizeText(bytes)})`,
    `${' '.repeat(21)}${reason}`,
  ];
}

function findingLines(finding: Finding): string[] {
  const { number, severity, title, path, line, perspectives, quote, description } = finding;
  const details = [
    [`${path}:${line}`, perspectives.join(', '), fateOf(finding)].filter(Boolean).join(' · '),
    ...quote.split('\n').map((code) => `| ${code}`),
    ...description.split('\n').filter(Boolean),
  ];
  return [`${String(number).padStart(3)}. [${severity}] ${title}`, ...details.map((detail) => `     ${detail}`)];
}

export function workflowReportText(workflowReport: WorkflowReport): string {
  const entries =
    workflowReport.kind === 'clean'
      ? workflowReport.items.flatMap(itemLines)
      : workflowReport.findings.flatMap(findingLines);
  const history = workflowReport.kind === 'clean' ? profileLines(workflowReport.profile, String) : [];
  const parts = [[workflowReportSummary(workflowReport), ...entries], history, workflowReport.notes].filter(
    (lines) => lines.length > 0,
  );
  return `\n${parts.map((lines) => lines.join('\n')).join('\n\n')}`;
}

/** What became of the findings, and how to choose where a choice is open. */
export function choiceLines(issue: Issue): string[] {
  const workflowReport = shownWorkflowReport(issue);
  const waits = issue.state === 'planned';
  if (workflowReport?.kind === 'clean' && waits) {
    return [`Choose with: swell clean --resume ${issue.id} --categories artefacts,documents,code --risk low`];
  }
  if (workflowReport?.kind !== 'discover') return [];
  const settled = workflowReport.findings.filter(({ status }) => status !== 'open');
  return [
    ...settled.map((finding) => `Finding ${finding.number} is ${fateOf(finding)}.`),
    ...(waits ? [`Choose with: swell discover --resume ${issue.id} --file NUMBERS --dismiss NUMBERS`] : []),
  ];
}

export function workflowReportJson(workflowReport: WorkflowReport): object {
  const { kind, base: commit, notes } = workflowReport;
  if (workflowReport.kind === 'discover') {
    const findings = workflowReport.findings.map(({ filedAs, ...finding }) => ({ ...finding, filed_as: filedAs }));
    return { kind, commit, findings, notes };
  }
  const { busyModules, activeBranches, staleBranches, leftoverBranches } = workflowReport.profile;
  const branches = { active: activeBranches, stale: staleBranches, leftover: leftoverBranches };
  return { kind, commit, items: workflowReport.items, busy_modules: busyModules, branches, notes };
}

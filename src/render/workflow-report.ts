import type { Issue } from '../../schemas/issue.ts';
import type { CleanItem, Finding, Manifest, Profile, WorkflowReport } from '../../schemas/workflows.ts';
import { bullets, count, folded, paragraphs, section, table } from './layout.ts';
import { allowedCommands } from './proposal.ts';
import { block, cell, code, codeCell, fenced, inline } from './text.ts';

const BRANCHES_SHOWN = 20;

export function sizeText(bytes: number): string {
  if (bytes < 1024) return `${bytes} B`;
  return bytes < 1024 ** 2 ? `${(bytes / 1024).toFixed(1)} KB` : `${(bytes / 1024 ** 2).toFixed(1)} MB`;
}

/** What would be done to the item's path. Names are in backticks. */
export function remedyOf({ kind, action, name, line, files }: CleanItem): string {
  if (action === 'delete') return files > 1 ? `delete ${files} files` : 'delete';
  if (kind === 'document') return 'repair';
  return kind === 'export' ? `remove the export \`${name}\`` : `remove the comment at line ${line}`;
}

/** Holds nothing but Swell's own words and the labels of issues. */
export function fateOf({ status, filedAs, duplicates }: Finding): string {
  if (status === 'open') return duplicates.length > 0 ? `may be the same as ${duplicates.join(', ')}` : '';
  return status === 'filed' ? `filed as ${filedAs}` : status;
}

/** One line for each part of the profile. `show` sets a name off. */
export function profileLines(profile: Profile, show: (name: string) => string): string[] {
  const line = (title: string, names: string[]): string[] => {
    const more = names.length > BRANCHES_SHOWN ? ` and ${names.length - BRANCHES_SHOWN} more` : '';
    return names.length > 0 ? [`${title}: ${names.slice(0, BRANCHES_SHOWN).join(', ')}${more}`] : [];
  };
  const busy = profile.busyModules.map(({ path, commits }) => `${show(path)} (${count(commits, 'commit')})`);
  const shown = (names: string[]): string[] => names.map((name) => show(name));
  return [
    ...line('Busy in the last 30 days', busy),
    ...line('Active branches', shown(profile.activeBranches)),
    ...line('Stale branches', shown(profile.staleBranches)),
    ...line("Swell's leftover branches, for you to delete", shown(profile.leftoverBranches)),
  ];
}

/** What the workflowReport comes to, in a sentence. */
export function workflowReportSummary(workflowReport: WorkflowReport): string {
  if (workflowReport.kind === 'clean') {
    return workflowReport.items.length > 0
      ? `Found ${count(workflowReport.items.length, 'item')} to clean.`
      : 'Found nothing to clean.';
  }
  const { findings } = workflowReport;
  if (findings.length === 0) return 'Found nothing to file.';
  const settled = (['filed', 'dismissed'] as const).flatMap((status) => {
    const amount = findings.filter((finding) => finding.status === status).length;
    return amount > 0 ? `, ${amount} ${status}` : [];
  });
  return `${count(findings.length, 'finding')}${settled.join('')}.`;
}

function manifestText({ items, profile }: Manifest): string {
  const rows = items.map((item) => [
    item.category,
    codeCell(item.path),
    cell(remedyOf(item)),
    cell(item.reason),
    sizeText(item.bytes),
    item.risk,
  ]);
  return paragraphs(
    table(['Category', 'Path', 'Action', 'Reason', 'Size', 'Risk'], rows),
    section('History', bullets(profileLines(profile, code))),
  );
}

function findingsTable(findings: Finding[]): string {
  const rows = findings.map((finding) => [
    String(finding.number),
    finding.severity,
    cell(finding.title),
    codeCell(`${finding.path}:${finding.line}`),
    finding.perspectives.join(', '),
    fateOf(finding),
  ]);
  return table(['No.', 'Severity', 'Finding', 'Where', 'Perspectives', 'Status'], rows);
}

function findingDetails(findings: Finding[]): string {
  const details = findings.map(({ number, title, quote, description, remarks }) =>
    paragraphs(
      `**${number}. ${inline(title)}**`,
      fenced(quote),
      block(description, 600),
      bullets(remarks.map((remark) => inline(remark, 200))),
    ),
  );
  return folded('The code and the reasons', paragraphs(...details));
}

/** The workflowReport, until a plan that was made from it takes its place. */
export function shownWorkflowReport({ workflowReport, phase, execution }: Issue): WorkflowReport | null {
  return phase === 'planned' || (phase !== 'planning' && !execution) ? workflowReport : null;
}

export function workflowReportText({ phase, policy }: Issue, workflowReport: WorkflowReport): string {
  const notes = section('Notes', bullets(workflowReport.notes.map((note) => inline(note, 500))));
  if (workflowReport.kind === 'discover')
    return paragraphs(findingsTable(workflowReport.findings), notes, findingDetails(workflowReport.findings));
  return paragraphs(manifestText(workflowReport), notes, phase === 'planned' && allowedCommands(policy, []));
}

function nextStep({ phase }: Issue, workflowReport: WorkflowReport): string {
  if (workflowReport.kind === 'discover') {
    if (!workflowReport.findings.some(({ status }) => status === 'open')) return '';
    return '`/swell approve 1 3-5` files those findings as issues, and `/swell approve all` every new one. `/swell dismiss 2` keeps one from coming back.';
  }
  if (workflowReport.items.length === 0) return '';
  if (phase !== 'planned')
    return 'This was a dry run, and nothing was changed. `/swell clean` lets you choose what goes.';
  return '`/swell approve` takes the items of low risk. To choose, name categories and the highest risk, such as `/swell approve artefacts code medium`. The result is a pull request.';
}

export function workflowStatusText(issue: Issue, workflowReport: WorkflowReport): string {
  return `${workflowReportSummary(workflowReport)} ${nextStep(issue, workflowReport)}`.trim();
}

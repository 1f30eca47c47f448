import type { Issue } from '../../schemas/issue.ts';
import { fateOf, remedyOf, shownWorkflowReport, sizeText, workflowStatusText } from '../render/workflow-report.ts';

/** What `clean` or `discover` found. */
export interface WorkflowTable {
  standing: string;
  head: string[];
  rows: string[][];
}

export function workflowTableOf(issue: Issue): WorkflowTable | null {
  const workflowReport = shownWorkflowReport(issue);
  if (!workflowReport) return null;
  const standing = workflowStatusText(issue, workflowReport);
  if (workflowReport.kind === 'clean') {
    const rows = workflowReport.items.map((item) => {
      return [item.category, item.path, remedyOf(item), item.reason, sizeText(item.bytes), item.risk];
    });
    return { standing, head: ['Category', 'Path', 'Action', 'Reason', 'Size', 'Risk'], rows };
  }
  const rows = workflowReport.findings.map((finding) => {
    const { number, severity, title, path, line } = finding;
    return [String(number), severity, title, `${path}:${line}`, fateOf(finding)];
  });
  return { standing, head: ['No.', 'Severity', 'Finding', 'Where', 'Status'], rows };
}

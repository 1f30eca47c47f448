import type { Issue } from '../../schemas/issue.ts';
import type { WorkflowReport } from '../../schemas/workflows.ts';
import { shownReport } from '../domain/workflow-reports.ts';
import { bullets, section } from '../render/layout.ts';
import { inline } from '../render/text.ts';
import { WORKFLOWS } from './built-in.ts';
import type { ReportView } from './workflow.ts';

const VIEWS = new Map<string, ReportView | undefined>();
for (const [kind, { loadView }] of Object.entries(WORKFLOWS)) VIEWS.set(kind, await loadView?.());

export function viewOf({ kind }: WorkflowReport): ReportView {
  const view = VIEWS.get(kind);
  if (!view) throw new Error(`The workflow ${kind} gave a report, but has no view`);
  return view;
}

export function reportMarkdown(issue: Issue): { statusText: string; body: string } | null {
  const report = shownReport(issue);
  if (!report) return null;
  const { summary, nextStep, markdown } = viewOf(report);
  const notes = section('Notes', bullets(report.notes.map((note) => inline(note, 500))));
  return { statusText: `${summary(report)} ${nextStep(report, issue)}`.trim(), body: markdown(report, notes, issue) };
}

export function reportTerminalText(report: WorkflowReport): string {
  const [entries = [], ...rest] = viewOf(report).terminal(report);
  const groups = [[viewOf(report).summary(report), ...entries], ...rest, report.notes];
  return `\n${groups.flatMap((lines) => (lines.length > 0 ? lines.join('\n') : [])).join('\n\n')}`;
}

/** What became of the chosen entries, and how to choose where a choice is open. */
export function choiceLines(issue: Issue): string[] {
  const report = shownReport(issue);
  if (!report) return [];
  const { outcomes, choiceFlags } = viewOf(report);
  const how = `Choose with: swell ${report.kind} --resume ${issue.id} ${choiceFlags}`;
  return [...(outcomes?.(report) ?? []), ...(issue.state === 'planned' ? [how] : [])];
}

export function reportJson(report: WorkflowReport): object {
  return { kind: report.kind, commit: report.base, ...viewOf(report).json(report), notes: report.notes };
}

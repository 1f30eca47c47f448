import type { StepResult } from '../../../schemas/event.ts';
import { issueLabel } from '../../../schemas/issue.ts';
import type { Finding } from '../../../schemas/workflows.ts';
import { appOf } from '../../engine/services.ts';
import type { StepContext } from '../../engine/steps/step-context.ts';
import { issueFiler, type NewIssue } from '../../github/filing.ts';
import { bareSnapshot } from '../../github/snapshot.ts';
import { bullets, paragraphs, shortCommit } from '../../render/layout.ts';
import { block, code, fenced, inline, plain } from '../../render/text.ts';
import { saveDismissal } from '../../store/dismissals.ts';
import { registerIssue } from '../../store/dispatch.ts';

const PRIORITY_LABELS = { critical: ['P1'], high: ['P2'], medium: [], low: ['P4'] };

/** An issue in the sections that Swell's own planner reads. */
export function findingIssue(
  { title, path, line, quote, description, suggestion, remarks, severity, perspectives }: Finding,
  { origin, commit }: { origin: string; commit: string },
): Omit<NewIssue, 'key'> {
  const part = (heading: string, text: string): string => text && `### ${heading}\n\n${text}`;
  const body = paragraphs(
    part('Context', paragraphs(`At ${code(`${path}:${line}`)}, as of ${shortCommit(commit)}:`, fenced(quote))),
    part('Actual behaviour', paragraphs(block(description), bullets(remarks.map((remark) => inline(remark))))),
    part('Expected behaviour', block(suggestion)),
    part('Affected components', `- ${code(path)}`),
    '### Source',
    `A model reported this in ${origin} and rated it ${severity}. Swell checked only that the quoted code is there.`,
  );
  return { title: plain(title, 150) || 'Untitled', body, labels: [...perspectives, ...PRIORITY_LABELS[severity]] };
}

/** Gives a function that files an issue once for each key, and returns its label. */
function filerOf(context: StepContext): (issue: NewIssue) => Promise<string> {
  const { repository, store } = context;
  if (repository.kind === 'github') {
    const file = issueFiler(appOf(context).client(repository));
    return async (wanted) => `#${(await file(wanted)).number}`;
  }
  return async (wanted) => {
    const snapshot = bareSnapshot({ ...wanted, author: 'swell' });
    const fields = { repositoryId: repository.id, number: null, snapshot, importKey: wanted.key };
    return (await registerIssue(store, fields, 'swell')).issue.id;
  };
}

/** Files the findings that were picked, and remembers those that were dismissed. */
export async function fileFindings(context: StepContext): Promise<StepResult> {
  const { issue, store, signal } = context;
  const report = issue.workflowReport;
  if (report?.kind !== 'discover') throw new Error(`${issue.id} has no findings`);
  const file = filerOf(context);
  const outcomes: { number: number; filedAs: string | null }[] = [];
  for (const finding of report.findings) {
    const { number, status } = finding;
    signal.throwIfAborted();
    if (status === 'dismissing') {
      await saveDismissal(store.db, issue.repositoryId, finding);
      outcomes.push({ number, filedAs: null });
    } else if (status === 'filing') {
      const text = findingIssue(finding, { origin: issueLabel(issue), commit: report.base });
      outcomes.push({ number, filedAs: await file({ ...text, key: `finding/${issue.id}/${report.at}/${number}` }) });
    }
  }
  return { kind: 'filed', outcomes };
}

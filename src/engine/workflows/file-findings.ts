import type { StepResult } from '../../../schemas/event.ts';
import { issueLabel } from '../../../schemas/issue.ts';
import { issueFiler, type NewIssue } from '../../github/filing.ts';
import { bareSnapshot } from '../../github/snapshot.ts';
import { findingIssue } from '../../render/finding-issue.ts';
import { saveDismissal } from '../../store/dismissals.ts';
import { registerIssue } from '../../store/dispatch.ts';
import { appOf } from '../services.ts';
import type { StepContext } from '../steps/step-context.ts';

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
  const { workflowReport } = issue;
  if (workflowReport?.kind !== 'discover') throw new Error(`${issue.id} has no findings`);
  const file = filerOf(context);
  const outcomes: { number: number; filedAs: string | null }[] = [];
  for (const finding of workflowReport.findings) {
    const { number, status } = finding;
    signal.throwIfAborted();
    if (status === 'dismissing') {
      await saveDismissal(store.db, issue.repositoryId, finding);
      outcomes.push({ number, filedAs: null });
    } else if (status === 'filing') {
      const text = findingIssue(finding, { origin: issueLabel(issue), commit: workflowReport.base });
      outcomes.push({
        number,
        filedAs: await file({ ...text, key: `finding/${issue.id}/${workflowReport.at}/${number}` }),
      });
    }
  }
  return { kind: 'filed', outcomes };
}

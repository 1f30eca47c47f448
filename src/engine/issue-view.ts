import type { Issue } from '../../schemas/issue.ts';
import type { GitHubRepository } from '../../schemas/repository.ts';
import type { IssueView } from '../render/view.ts';
import { loadSpend } from '../store/agent-runs.ts';
import { findIssue } from '../store/issue-documents.ts';
import type { Services } from './services.ts';

/** All that there is to say about an issue on GitHub. */
export async function loadIssueView(
  { store, workflows, settings }: Services,
  issue: Issue,
  repository: GitHubRepository,
): Promise<IssueView> {
  const parents = await Promise.all((issue.execution?.parents ?? []).map(({ id }) => findIssue(store.db, id)));
  const parentLabels = parents.flatMap((parent) => (parent?.pull?.state === 'open' ? `#${parent.pull.number}` : []));
  const [spend, workflowReport] = await Promise.all([loadSpend(store.db, issue.id), workflows.render(issue)]);
  const dashboardUrl = settings.publicUrl
    ? `${settings.publicUrl}/#/issues/${encodeURIComponent(issue.id)}`
    : undefined;
  return { issue, spend, dashboardUrl, workflowReport, parentLabels, defaultBranch: repository.defaultBranch };
}

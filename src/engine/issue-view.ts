import type { Issue } from '../../schemas/issue.ts';
import type { GitHubRepository } from '../../schemas/repository.ts';
import type { IssueView } from '../render/view.ts';
import { loadSpend } from '../store/agent-runs.ts';
import { findIssue } from '../store/issues.ts';
import type { Services } from './services.ts';

/** All that there is to say about an issue on GitHub. */
export async function loadIssueView(
  { store }: Services,
  issue: Issue,
  repository: GitHubRepository,
): Promise<IssueView> {
  const parent = issue.execution?.stackOn ? await findIssue(store.db, issue.execution.stackOn) : null;
  const spend = await loadSpend(store.db, issue.id);
  return { issue, spend, parentLabel: parent && `#${parent.number}`, defaultBranch: repository.defaultBranch };
}

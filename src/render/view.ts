import type { Issue, Spend } from '../../schemas/issue.ts';

/** All that a report on one issue is rendered from. */
export interface IssueView {
  issue: Issue;
  spend: Spend;
  /** The issue that this one is stacked on, as `#12` or an id. */
  parentLabel: string | null;
  defaultBranch: string;
}

import type { Issue, Spend } from '../../schemas/issue.ts';

/** All that a report on one issue is rendered from. */
export interface IssueView {
  issue: Issue;
  spend: Spend;
  /** The open pull requests that this one is stacked on, as `#12`. */
  parentLabels: string[];
  defaultBranch: string;
  /** The issue's page, where `SWELL_PUBLIC_URL` is set. */
  dashboardUrl?: string;
  /** In Markdown, while it takes the place of a plan. */
  workflowReport?: { statusText: string; body: string } | null;
}

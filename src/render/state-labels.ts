import type { Issue, IssueState } from '../../schemas/issue.ts';

export const LABELS: readonly { name: string; color: string; description: string }[] = [
  { name: 'swell', color: '0b7285', description: 'Swell plans this issue and waits for approval' },
  { name: 'swell:auto', color: '0b7285', description: 'Swell plans this issue and starts without waiting' },
  { name: 'swell:needs-input', color: 'f9c513', description: 'Swell waits for a person' },
  { name: 'swell:working', color: '54aeff', description: 'Swell is working on this' },
  { name: 'swell:in-review', color: '8250df', description: "Swell's pull request is ready for review" },
  { name: 'swell:failed', color: 'cf222e', description: 'Swell could not finish; its comment says why' },
];

const BY_STATE: Record<IssueState, string | null> = {
  registered: null,
  planning: 'swell:working',
  'needs-input': 'swell:needs-input',
  planned: 'swell:needs-input',
  queued: 'swell:working',
  executing: 'swell:working',
  verifying: 'swell:working',
  'in-review': 'swell:in-review',
  completed: null,
  waiting: 'swell:working',
  paused: 'swell:needs-input',
  cancelled: null,
  failed: 'swell:failed',
};

/** The one label that shows the state. A person's own pull request gets none: it is theirs to label. */
export function stateLabel(issue: Issue): string | null {
  return issue.adopted ? null : BY_STATE[issue.state];
}

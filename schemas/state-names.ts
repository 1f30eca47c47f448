import type { IssueState } from './issue.ts';

/** What people read for each state: on GitHub, in the terminal and on the dashboard. JSON has the keys. */
export const STATE_NAMES: Record<IssueState, string> = {
  registered: 'Not started',
  planning: 'Planning',
  'needs-input': 'Needs your input',
  planned: 'Plan ready for approval',
  queued: 'Queued',
  executing: 'Working',
  verifying: 'Verifying',
  'in-review': 'In review',
  completed: 'Completed',
  waiting: 'Waiting',
  paused: 'Paused',
  cancelled: 'Cancelled',
  failed: 'Failed',
};

/** For the end of a sentence, as in `Nothing is paused: its state is "Working".` */
export function itsStateIs(state: IssueState): string {
  return `its state is "${STATE_NAMES[state]}"`;
}

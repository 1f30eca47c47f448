import type { Outcome } from '../schemas/evidence.ts';
import type { TaskStatus } from '../schemas/execution.ts';
import type { IssueState } from '../schemas/issue.ts';
import type { VerdictName } from '../src/domain/verdict.ts';

export type Tone = 'idle' | 'busy' | 'review' | 'good' | 'warn' | 'bad';
export type State = IssueState | TaskStatus | Outcome | VerdictName | 'needs-you';

/** The words and the colour of each state. An issue's states have the same words as on GitHub. */
export const LOOKS: Record<State, [words: string, tone: Tone]> = {
  registered: ['Not started', 'idle'],
  planning: ['Planning', 'busy'],
  'needs-input': ['Needs your input', 'warn'],
  planned: ['Plan ready for approval', 'warn'],
  queued: ['Queued', 'idle'],
  executing: ['Working', 'busy'],
  verifying: ['Verifying', 'busy'],
  'in-review': ['In review', 'review'],
  completed: ['Completed', 'good'],
  waiting: ['Waiting', 'idle'],
  paused: ['Paused', 'idle'],
  cancelled: ['Cancelled', 'idle'],
  failed: ['Failed', 'bad'],
  pending: ['Pending', 'idle'],
  'needs-you': ['Needs your input', 'warn'],
  running: ['Running', 'busy'],
  skipped: ['Skipped', 'idle'],
  passed: ['Passed', 'good'],
  qualified: ['Qualified', 'warn'],
  preexisting: ['Fails on the base too', 'warn'],
  unverified: ['Unverified', 'warn'],
};

export const wordOf = (state: State): string => LOOKS[state][0];
export const toneOf = (state: State): Tone => LOOKS[state][1];

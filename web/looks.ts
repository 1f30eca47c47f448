import type { Outcome } from '../schemas/evidence.ts';
import type { TaskStatus } from '../schemas/execution.ts';
import type { IssueState } from '../schemas/issue.ts';
import { STATE_NAMES } from '../schemas/state-names.ts';
import type { VerdictName } from '../src/domain/verdict.ts';

export type Tone = 'idle' | 'busy' | 'review' | 'good' | 'warn' | 'bad';
export type State = IssueState | TaskStatus | Outcome | VerdictName | 'needs-you';

const ISSUE_TONES: Record<IssueState, Tone> = {
  registered: 'idle',
  planning: 'busy',
  'needs-input': 'warn',
  planned: 'warn',
  queued: 'idle',
  executing: 'busy',
  verifying: 'busy',
  'in-review': 'review',
  completed: 'good',
  waiting: 'idle',
  paused: 'idle',
  cancelled: 'idle',
  failed: 'bad',
};

export type Look = [words: string, tone: Tone];
const issueLooks = Object.entries(ISSUE_TONES).map(([state, tone]) => [
  state,
  [STATE_NAMES[state as IssueState], tone],
]);

/** The words and the colour of each state. */
export const LOOKS: Record<State, Look> = {
  ...(Object.fromEntries(issueLooks) as Record<IssueState, Look>),
  pending: ['Pending', 'idle'],
  'needs-you': [STATE_NAMES['needs-input'], 'warn'],
  running: ['Running', 'busy'],
  skipped: ['Skipped', 'idle'],
  passed: ['Passed', 'good'],
  qualified: ['Qualified', 'warn'],
  preexisting: ['Fails on the base too', 'warn'],
  unverified: ['Unverified', 'warn'],
};

export const wordOf = (state: State): string => LOOKS[state][0];
export const toneOf = (state: State): Tone => LOOKS[state][1];

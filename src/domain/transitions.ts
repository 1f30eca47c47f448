import type { Question } from '../../schemas/answers.ts';
import type { BranchCommits, BranchState, Execution } from '../../schemas/execution.ts';
import type { Issue } from '../../schemas/issue.ts';
import type { Placement } from '../../schemas/queue.ts';

/** Why an event changes nothing, in words for the person who sent it. */
export type Refusal = string;

/** What an event leads to. The functions that give one work on a copy of the issue, which they may edit. */
export type Transition = Issue | Refusal;

type PhaseWithParts =
  | { phase: 'planning'; execution: Execution | null; questions?: Question[] }
  | { phase: 'planned' | 'completed'; execution: Execution | null }
  | { phase: 'filing'; execution: Execution | null }
  | { phase: 'queued'; execution: Execution; placement?: Placement | null }
  | { phase: 'executing' | 'verifying' | 'in-review'; execution: Execution };

/** The issue in another phase, without the parts that belonged to the one before. */
export function enter(issue: Issue, next: PhaseWithParts): Issue {
  return { ...issue, questions: [], placement: null, ...next };
}

/** The commits without the state that they are in, to be given another. */
export function commitsOf({ target, base, start, changes, remoteHead }: BranchCommits): BranchCommits {
  return { target, base, start, changes, remoteHead };
}

export function unverified(commits: BranchCommits, afresh = false): BranchState {
  return { ...commitsOf(commits), status: 'unverified', afresh };
}

export function upToDate(commits: BranchCommits): BranchState {
  return { ...commitsOf(commits), status: 'up-to-date' };
}

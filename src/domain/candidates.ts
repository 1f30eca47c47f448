import type { ResultOf } from '../../schemas/event.ts';
import { Headway, type TaskRun } from '../../schemas/execution.ts';
import { admitsUnfinished, judgeEvidence } from './verdict.ts';

export type Candidate = ResultOf<'task-done' | 'task-blocked' | 'task-failed'>;

/** The task as each of its candidates has left it. One alone, unless a choice among several is still to be made. */
export function candidateRuns(run: TaskRun, attempts: number): TaskRun[] {
  const { origin, rivals } = run;
  if (origin !== 'plan' || !rivals) return [run];
  return Array.from({ length: attempts }, (_, index) =>
    index === 0 ? run : { ...run, ...(rivals[index] ?? Headway.parse({})) },
  );
}

/** Lower is better, and an earlier figure outweighs all later ones. */
function rankOf(candidate: Candidate): number[] {
  if (candidate.kind === 'task-blocked') return [1];
  if (candidate.kind === 'task-failed') return [2, candidate.evidence?.failures.length ?? Number.MAX_SAFE_INTEGER];
  const { evidence, change, answer } = candidate;
  const reservations = evidence ? judgeEvidence(evidence, []).reservations.length : 0;
  const strays = evidence?.flags.filter(({ kind }) => kind === 'outside-plan').length ?? 0;
  const lines = (change?.files ?? []).reduce((sum, { additions, deletions }) => sum + additions + deletions, 0);
  return [0, reservations + answer.caveats.filter(admitsUnfinished).length, strays, lines];
}

/** The evidence chooses, then the smaller diff, then the order. */
export function bestCandidate(candidates: Candidate[]): Candidate | undefined {
  return candidates.toSorted((one, other) => {
    const theirs = rankOf(other);
    return (
      rankOf(one)
        .map((figure, index) => figure - (theirs[index] ?? 0))
        .find(Boolean) ?? 0
    );
  })[0];
}

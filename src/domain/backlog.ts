import type { Issue } from '../../schemas/issue.ts';
import { actionsRequired } from './actions-required.ts';
import { isQueued, queueEntry } from './queue/queue-entry.ts';
import { trainOf } from './train/plan-train.ts';

/** One repository's unfinished issues, sorted by what a person can do about them. */
export interface Backlog {
  /** In merge order, each with the members that it is stacked on. */
  mergeable: { issue: Issue; needs: Issue[] }[];
  needsPerson: Issue[];
  failed: Issue[];
  running: Issue[];
}

function needsPerson(issue: Issue): boolean {
  const { state, execution } = issue;
  if (state === 'planned' || state === 'paused') return true;
  const isUnsound = state === 'in-review' && Boolean(execution?.publication?.evidence.failures.length);
  return state !== 'failed' && (isUnsound || actionsRequired(issue).length > 0);
}

/** A member of the train can also be in another list, as when a revision of it has failed. */
export function backlogOf(issues: Issue[]): Backlog {
  const own = issues.filter(({ adopted }) => !adopted);
  const byId = new Map(own.map((issue) => [issue.id, issue]));
  const mergeable = trainOf(own.filter(isQueued).map(queueEntry)).flatMap(({ car }) => {
    const issue = byId.get(car.id);
    return issue ? { issue, needs: car.parents.flatMap((id) => byId.get(id) ?? []) } : [];
  });
  const inTrain = new Set(mergeable.map(({ issue }) => issue));
  const isUnseated = (issue: Issue): boolean => ['in-review', 'completed'].includes(issue.state) && !inTrain.has(issue);
  const isStuck = (issue: Issue): boolean =>
    !inTrain.has(issue) &&
    (['failed', 'completed'].includes(issue.state) || needsPerson(issue) || hasStuckParent(issue));
  const hasStuckParent = (issue: Issue): boolean =>
    isUnseated(issue) && (issue.execution?.parents ?? []).flatMap(({ id }) => byId.get(id) ?? []).some(isStuck);
  const asks = (issue: Issue): boolean => needsPerson(issue) || (isUnseated(issue) && isStuck(issue));
  const rests = (issue: Issue): boolean => ['in-review', 'completed'].includes(issue.state) && inTrain.has(issue);
  return {
    mergeable,
    needsPerson: own.filter(asks),
    failed: own.filter(({ state }) => state === 'failed'),
    running: own.filter((issue) => issue.state !== 'failed' && !asks(issue) && !rests(issue)),
  };
}

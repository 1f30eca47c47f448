import type { Issue, IssueState } from '../../schemas/issue.ts';
import { LIMITS } from '../../schemas/limits.ts';
import { isInquiry } from './inquiries.ts';
import { questionOf, waitingTasks } from './tasks.ts';
import { isRecheck } from './train/readiness.ts';

export type ActionKind = 'questions' | 'blocked' | 'checkpoint' | 'conflict' | 'paused' | 'failed' | 'revision-limit';

/** A reason why a person must act. Its key stays the same for as long as the reason stands. */
export interface ActionRequired {
  kind: ActionKind;
  key: string;
}

function questionsOf(issue: Issue): ActionRequired[] {
  if (issue.phase === 'planning' && issue.questions.length > 0) {
    return [{ kind: 'questions', key: `questions-${issue.attempts}` }];
  }
  if (issue.phase === 'queued' && issue.placement?.kind === 'ask') {
    return [{ kind: 'conflict', key: `conflict-${issue.execution?.approvedAt}` }];
  }
  const { execution } = issue;
  if (issue.phase !== 'executing' || !execution) return [];
  return waitingTasks(execution.tasks).map((run) => {
    const kind = questionOf(run) === null ? 'checkpoint' : 'blocked';
    return { kind, key: `${kind}-${issue.proposal?.version}-${execution.tasks.indexOf(run)}-${run.attempts}` };
  });
}

export function actionsRequired(issue: Issue): ActionRequired[] {
  const { suspension, execution } = issue;
  const actions = questionsOf(issue);
  if (suspension && suspension.cause !== 'person' && suspension.kind !== 'waiting') {
    const kind = suspension.kind === 'failed' ? 'failed' : 'paused';
    actions.push({ kind, key: `${kind}-${suspension.cause === 'model' ? 'model' : issue.attempts}` });
  }
  if (execution && execution.revisions > LIMITS.revisions)
    actions.push({ kind: 'revision-limit', key: 'revision-limit' });
  return actions;
}

export function stateOf(issue: Issue): IssueState {
  if (issue.suspension) return issue.suspension.kind;
  if (issue.active.every(({ step }) => isRecheck(step) || isInquiry(step)) && questionsOf(issue).length > 0)
    return 'needs-input';
  return issue.phase === 'filing' ? 'executing' : issue.phase;
}

import type { Issue, IssueState } from '../../schemas/issue.ts';
import type { ActionKind } from '../../schemas/job.ts';
import { LIMITS } from '../../schemas/limits.ts';
import { needsPerson, unblockedTasks } from './tasks.ts';

/** A reason why a person must act. Its key stays the same for as long as the reason stands. */
export interface ActionRequired {
  notice: ActionKind;
  key: string;
}

function questionsOf(issue: Issue): ActionRequired[] {
  if (issue.phase === 'planning' && issue.questions.length > 0) {
    return [{ notice: 'questions', key: `questions-${issue.attempts}` }];
  }
  if (issue.phase === 'queued' && issue.placement?.kind === 'ask') {
    return [{ notice: 'conflict', key: `conflict-${issue.execution?.approvedAt}` }];
  }
  const { execution } = issue;
  if (issue.phase !== 'executing' || !execution) return [];
  return unblockedTasks(execution)
    .filter(needsPerson)
    .map((run) => {
      const notice = run.question === null ? 'checkpoint' : 'blocked';
      return { notice, key: `${notice}-${issue.proposal?.version}-${execution.tasks.indexOf(run)}-${run.attempts}` };
    });
}

export function actionsRequired(issue: Issue): ActionRequired[] {
  const { suspension, execution } = issue;
  const calls = questionsOf(issue);
  if (suspension && suspension.cause !== 'person') {
    const notice = suspension.kind === 'failed' ? 'failed' : 'paused';
    calls.push({ notice, key: `${notice}-${issue.attempts}` });
  }
  if (execution && execution.revisions > LIMITS.revisions)
    calls.push({ notice: 'revision-limit', key: 'revision-limit' });
  return calls;
}

export function stateOf(issue: Issue): IssueState {
  if (issue.suspension) return issue.suspension.kind;
  return issue.active.length === 0 && questionsOf(issue).length > 0 ? 'needs-input' : issue.phase;
}

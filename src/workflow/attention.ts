import type { Issue, IssueState } from '../../schemas/issue.ts';
import type { Notice } from '../../schemas/job.ts';
import { LIMITS } from '../../schemas/limits.ts';
import { needsPerson, unblockedTasks } from './tasks.ts';

/** A reason why a person must act. Its key stays the same for as long as the reason stands. */
export interface Call {
  notice: Notice;
  key: string;
}

function questionsOf(issue: Issue): Call[] {
  if (issue.phase === 'planning' && issue.questions.length > 0) {
    return [{ notice: 'questions', key: `questions-${issue.attempts}` }];
  }
  if (issue.phase === 'queued' && issue.placement?.kind === 'ask') {
    return [{ notice: 'conflict', key: `conflict-${issue.work?.approvedAt}` }];
  }
  const { work } = issue;
  if (issue.phase !== 'executing' || !work) return [];
  return unblockedTasks(work)
    .filter(needsPerson)
    .map((run) => {
      const notice = run.question === null ? 'checkpoint' : 'blocked';
      return { notice, key: `${notice}-${issue.proposal?.version}-${work.tasks.indexOf(run)}-${run.attempts}` };
    });
}

export function callsOf(issue: Issue): Call[] {
  const { hold, work } = issue;
  const calls = questionsOf(issue);
  if (hold && hold.cause !== 'person') {
    const notice = hold.kind === 'failed' ? 'failed' : 'paused';
    calls.push({ notice, key: `${notice}-${issue.attempts}` });
  }
  if (work && work.revisions > LIMITS.revisions) calls.push({ notice: 'revision-limit', key: 'revision-limit' });
  return calls;
}

export function stateOf(issue: Issue): IssueState {
  if (issue.hold) return issue.hold.kind;
  return issue.active.length === 0 && questionsOf(issue).length > 0 ? 'needs-input' : issue.phase;
}

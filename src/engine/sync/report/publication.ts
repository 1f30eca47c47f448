import type { TaskRun } from '../../../../schemas/execution.ts';
import { isSound } from '../../../domain/pull-request.ts';
import { digest } from '../../../environment/check-context.ts';
import { checkKey, ensureCheckRun } from '../../../github/check-runs.ts';
import { addLabel, closeIssue, isIssueOpen } from '../../../github/issues-api.ts';
import { editPullBody, readPull, requestReview } from '../../../github/pulls-api.ts';
import { replyOnce } from '../../../github/review-threads.ts';
import { checkRunOf } from '../../../render/check-run.ts';
import { shortCommit } from '../../../render/layout.ts';
import { withOwnBlock } from '../../../render/pull-request-body.ts';
import { pullRequestText } from '../../../render/pull-request-text.ts';
import { threadReply } from '../../../render/replies.ts';
import { withTrain } from '../../../render/train-check.ts';
import { hasLanded, mergedInto } from '../../../store/issue-documents.ts';
import { findRequester } from '../../../store/issue-history.ts';
import { loggingRefusal, reconcile, type Target } from './target.ts';

/** Actors that are no person on GitHub. */
const NOBODY = /^(?:operator|swell)$|\[bot\]$/;
const NO_ANSWER = 'The agent was given this comment and wrote no answer to it. Please look whether it is dealt with.';

export async function reportCheck(target: Target): Promise<void> {
  const { client, issue, view } = target;
  const publication = issue.execution?.publication;
  if (!publication) return;
  const run = withTrain(checkRunOf(view, publication), issue);
  if (!run) return;
  const key = checkKey(issue.id, publication);
  const shown = `${key}/${digest([run.conclusion, run.summary])}`;
  await reconcile(target, 'check', shown, () =>
    ensureCheckRun(client, publication.commit, key, run, view.dashboardUrl),
  );
}

export async function reportPullBody(target: Target): Promise<void> {
  const { client, issue, view } = target;
  const publication = issue.execution?.publication;
  if (!publication || issue.adopted || issue.pull?.state !== 'open') return;
  const { number } = issue.pull;
  await reconcile(target, 'pull', checkKey(issue.id, publication), async () => {
    const pull = await readPull(client, number);
    const first = publication.serial === 1;
    if (!pull || (first && pull.body.includes(shortCommit(publication.commit)))) return;
    const body = withOwnBlock(pull.body, pullRequestText(view, publication).pieces, first);
    if (body !== pull.body) await editPullBody(client, number, body);
  });
}

/** The configured labels and reviewers, each once, so that whoever takes one off has the last word. */
export async function reportPullExtras(target: Target): Promise<void> {
  const { client, log, issue } = target;
  const { execution, policy, pull } = issue;
  if (!execution?.publication || !policy || issue.adopted || pull?.state !== 'open') return;
  const once = (part: string, write: () => Promise<void>): Promise<void> =>
    reconcile(target, part, String(pull.number), () => loggingRefusal({ log }, issue.id, write));
  const { labels, reviewers } = policy.config.pull_request;
  for (const label of labels) await once(`pull-label/${label}`, () => addLabel(client, pull.number, label));
  if (!isSound(execution.publication)) return;
  for (const name of reviewers) {
    const reviewer = name === 'requester' ? await findRequester(target.db, issue.id) : name;
    if (!reviewer || (name === 'requester' && NOBODY.test(reviewer))) continue;
    await once(`reviewer/${reviewer}`, () => requestReview(client, pull.number, reviewer));
  }
}

function threadsOf({ requests }: TaskRun): number[] {
  return [...new Set(requests.flatMap(({ threads }) => threads.map(({ id }) => id)))];
}

/** A thread is answered only once the revision that it asked for is on the remote. */
export async function reportReplies(target: Target): Promise<void> {
  const { execution, pull } = target.issue;
  if (!execution?.publication || !pull) return;
  const { commit, at } = execution.publication;
  for (const run of execution.tasks) {
    if (run.state.status !== 'completed' || run.state.endedAt > at) continue;
    for (const thread of threadsOf(run)) {
      const key = `reply/${thread}/${run.task.id}`;
      const answer = run.replies.find((reply) => reply.thread === thread)?.reply.trim() || NO_ANSWER;
      const text = threadReply(answer, run.evidence ? commit : null);
      await reconcile(target, key, 'posted', () => replyOnce(target.client, pull.number, thread, key, text));
    }
  }
}

/** GitHub closes an issue only for a merge into the default branch. Once is enough: a person may reopen it. */
export async function reportCompletion(target: Target): Promise<void> {
  const { db, client, number, issue } = target;
  if (issue.adopted || issue.pull?.state !== 'merged') return;
  for (const carried of await mergedInto(db, issue)) await reportCompletion({ ...target, ...carried });
  if (!(await hasLanded(db, issue))) return;
  await reconcile(target, 'closed-by', String(issue.pull.number), async () => {
    if (await isIssueOpen(client, number)) await closeIssue(client, number);
  });
}

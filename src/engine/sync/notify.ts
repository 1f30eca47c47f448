import type { SyncJob } from '../../../schemas/job.ts';
import { actionsRequired } from '../../domain/actions-required.ts';
import { commentOnce } from '../../github/issue-comments.ts';
import { inquiryReply } from '../../render/conclusion.ts';
import { actionRequiredComment } from '../../render/replies.ts';
import type { Services } from '../services.ts';
import { loadTarget, loggingRefusal } from './report/target.ts';

/** An edit notifies nobody, so a call to act is a comment of its own. None is posted for a reason that has passed. */
export async function notify(
  services: Services,
  { issueId, key }: Extract<SyncJob, { kind: 'notify' }>,
): Promise<void> {
  const target = await loadTarget(services, issueId);
  const action = target && actionsRequired(target.issue).find((required) => required.key === key);
  if (!action) return;
  const text = actionRequiredComment(target.view, action.kind);
  if (text === null) return;
  await loggingRefusal(services, issueId, () => commentOnce(target.client, target.number, `${issueId}/${key}`, text));
}

/** Posts the reply to an inquiry where it was asked, once. */
export async function postReply(
  services: Services,
  { issueId, key }: Extract<SyncJob, { kind: 'answer' }>,
): Promise<void> {
  const target = await loadTarget(services, issueId);
  const inquiry = target?.issue.inquiries.find((each) => each.key === key);
  if (!target || !inquiry?.reply || inquiry.thread === null) return;
  const [thread, text] = [inquiry.thread, inquiryReply(inquiry, inquiry.reply)];
  await loggingRefusal(services, issueId, () => commentOnce(target.client, thread, `${issueId}/reply/${key}`, text));
}

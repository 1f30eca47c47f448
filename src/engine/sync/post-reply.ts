import type { SyncJob } from '../../../schemas/job.ts';
import { commentOnce } from '../../github/issue-comments.ts';
import { inquiryReply } from '../../render/conclusion.ts';
import type { Services } from '../services.ts';
import { loadTarget, loggingRefusal } from './report/target.ts';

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

import type { Chore } from '../../schemas/job.ts';
import { commentOnce } from '../github/comments.ts';
import { noticeText } from '../report/replies.ts';
import { callsOf } from '../workflow/attention.ts';
import { loadTarget, loggingRefusal } from './report/target.ts';
import type { Services } from './services.ts';

/** An edit notifies nobody, so a call to act is a comment of its own. None is posted for a reason that has passed. */
export async function notify(
  services: Services,
  { issueId, notice, key }: Extract<Chore, { kind: 'notify' }>,
): Promise<void> {
  const target = await loadTarget(services, issueId);
  if (!target || !callsOf(target.issue).some((call) => call.key === key)) return;
  const text = noticeText(target.view, notice);
  if (text === null) return;
  await loggingRefusal(services, issueId, () => commentOnce(target.client, target.number, `${issueId}/${key}`, text));
}

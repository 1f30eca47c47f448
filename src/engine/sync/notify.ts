import type { SyncJob } from '../../../schemas/job.ts';
import { actionsRequired } from '../../domain/actions-required.ts';
import { commentOnce } from '../../github/comments.ts';
import { actionRequiredComment } from '../../render/replies.ts';
import type { Services } from '../services.ts';
import { loadTarget, loggingRefusal } from './report/target.ts';

/** An edit notifies nobody, so a call to act is a comment of its own. None is posted for a reason that has passed. */
export async function notify(
  services: Services,
  { issueId, notice, key }: Extract<SyncJob, { kind: 'notify' }>,
): Promise<void> {
  const target = await loadTarget(services, issueId);
  if (!target || !actionsRequired(target.issue).some((call) => call.key === key)) return;
  const text = actionRequiredComment(target.view, notice);
  if (text === null) return;
  await loggingRefusal(services, issueId, () => commentOnce(target.client, target.number, `${issueId}/${key}`, text));
}

import { DEFAULT_PRIORITY } from '../../../schemas/issue-text.ts';
import { type GitHubIssue, readIssue } from '../../github/issues.ts';
import { parseIssue } from '../../intake/parse-issue.ts';
import { type Context, findKnown, register, send, snapshotOf } from './context.ts';
import type { WebhookEventOf } from './delivery.ts';
import { noteText } from './issue-changes.ts';
import { isAutoLabel, isTriggerLabel } from './labels.ts';

/** Deliveries come in any order, so a label counts only as GitHub shows it now. Null for a sender who may not steer. */
async function currentIssue(context: Context, number: number): Promise<GitHubIssue | null> {
  return (await context.isMaintainer(context.sender)) ? readIssue(context.client, number) : null;
}

async function takePriority(context: Context, { number, labels }: GitHubIssue): Promise<void> {
  const issue = await findKnown(context, { number });
  if (!issue) return;
  const priority = parseIssue({ ...issue.snapshot, labels }).priority ?? DEFAULT_PRIORITY;
  await send(context, issue, { type: 'prioritise', priority });
}

export async function labelAdded(
  context: Context,
  { subject, label, at }: WebhookEventOf<'label-added'>,
): Promise<void> {
  const current = await currentIssue(context, subject.number);
  if (!current) return;
  if (!isTriggerLabel(label)) return takePriority(context, current);
  if (!current.open || !current.labels.some(isTriggerLabel)) return;

  const snapshot = await snapshotOf(context, subject, at);
  const issue = await register(context, { number: subject.number, url: subject.url, snapshot });
  const auto = isAutoLabel(label) && current.labels.some(isAutoLabel);
  const triggered = await send(context, issue, { type: 'trigger', snapshot, auto });
  await noteText(context, triggered.issue, current);
}

export async function labelRemoved(
  context: Context,
  { number, label }: WebhookEventOf<'label-removed'>,
): Promise<void> {
  const issue = await findKnown(context, { number });
  const current = issue && (await currentIssue(context, number));
  if (!issue || !current) return;
  if (!isTriggerLabel(label)) return takePriority(context, current);
  if (current.labels.some(isTriggerLabel) || issue.phase === 'registered') return;
  await send(context, issue, { type: 'cancel', reason: `The trigger label was removed by ${context.sender}.` });
}

import { InputError } from '../../../schemas/errors.ts';
import type { Issue } from '../../../schemas/issue.ts';
import { readPull } from '../../github/pulls-api.ts';
import { type Context, fetchSnapshot, findKnown, register, send, waitForPublication } from './context.ts';
import type { Subject } from './delivery.ts';

/** The issue that a pull request belongs to, or that stands for it. */
export async function findIssueByPull(context: Context, number: number): Promise<Issue | null> {
  const recorded = await findKnown(context, { pull_number: number });
  if (recorded) return recorded;
  const pull = await readPull(context.client, number);
  const owner = pull && !pull.fromFork ? await findKnown(context, { branch: pull.branch }) : null;
  if (!owner) return null;
  waitForPublication(context, owner);
  return findKnown(context, { pull_number: number });
}

/** Takes on a person's pull request. */
export async function adoptPull(context: Context, subject: Subject, at: number): Promise<Issue> {
  const pull = await readPull(context.client, subject.number);
  if (pull?.state !== 'open') throw new InputError('This pull request is not open. Reopen it first.');
  if (pull.fromFork) {
    throw new InputError(
      'This pull request comes from a fork, whose code Swell does not run. Once you have read it, push it to a branch of this repository and open a pull request from there.',
    );
  }
  if (pull.branch === context.client.repository.defaultBranch) {
    throw new InputError('This pull request comes from the default branch, which Swell never pushes to. Use another.');
  }
  const { number, url, state, branch, target } = pull;
  const snapshot = await fetchSnapshot(context, subject, at);
  const issue = await register(context, { number, url, snapshot, adopted: true });
  return (await send(context, issue, { type: 'pull-adopted', pull: { number, url, state }, branch, target })).issue;
}

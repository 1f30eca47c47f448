import { InputError } from '../../schemas/errors.ts';
import type { Order } from '../../schemas/event.ts';
import type { Issue } from '../../schemas/issue.ts';
import type { LocalRepository } from '../../schemas/repository.ts';
import { findLocalRepository } from '../git/local-repository.ts';
import { dispatch, UnknownIssueError } from '../store/dispatch.ts';
import { findIssue } from '../store/issues.ts';
import { saveRepository } from '../store/repositories.ts';
import { storable } from '../store/tables.ts';
import { type ActionContext, OPERATOR } from './action.ts';

export async function issueById({ store }: ActionContext, id: string): Promise<Issue> {
  const issue = await findIssue(store.db, storable(id.toUpperCase()));
  if (!issue) throw new UnknownIssueError(`There is no issue ${id}. \`swell issue list\` shows them.`);
  return issue;
}

/** Stores it too, so that its issues can be registered. */
export async function localRepository({ store, settings }: ActionContext, folder: string): Promise<LocalRepository> {
  const repository = await findLocalRepository(folder, settings.systemEnv);
  await saveRepository(store.db, repository);
  return repository;
}

/** Gives an order as the operator. A refusal is thrown. */
export async function order({ store }: ActionContext, issueId: string, what: Order): Promise<Issue> {
  const { issue, refusal } = await dispatch(store, issueId, what, OPERATOR);
  if (refusal) throw new InputError(refusal);
  return issue;
}

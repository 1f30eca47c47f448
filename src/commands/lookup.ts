import { InputError } from '../../schemas/errors.ts';
import type { IssueCommand } from '../../schemas/event.ts';
import type { Issue } from '../../schemas/issue.ts';
import type { LocalRepository } from '../../schemas/repository.ts';
import { findLocalRepository } from '../git/local-repository.ts';
import { dispatch, UnknownIssueError } from '../store/dispatch.ts';
import { linkedIssueIds, listIssues } from '../store/issue-list.ts';
import { findIssue } from '../store/issues.ts';
import { saveRepository } from '../store/repositories.ts';
import { liveRunners } from '../store/runners.ts';
import { storable } from '../store/tables.ts';
import { type ActionContext, OPERATOR } from './action.ts';
import { scopeOf, storedOnGitHub } from './repositories.ts';
import { loadSummaries } from './shapes.ts';

export async function issueById({ store }: ActionContext, id: string): Promise<Issue> {
  const issue = await findIssue(store.db, storable(id.toUpperCase()));
  if (!issue) throw new UnknownIssueError(`There is no issue ${id}. \`swell issue list\` shows them.`);
  return issue;
}

const NUMBERED =
  /^(?:(?:https?:\/\/[^/]+\/)?(?<name>[\w.-]+\/[\w.-]+)(?:#|\/issues\/)|#?)(?<number>\d{1,9})\/?(?:[?#].*)?$/;

/** Reads `12`, `#12`, `owner/name#12` and an issue's address. */
export function numberedRef(ref: string): { name: string | null; number: number } | null {
  const groups = NUMBERED.exec(ref)?.groups;
  return groups ? { name: groups.name ?? null, number: Number(groups.number) } : null;
}

async function idsByNumber(
  context: ActionContext,
  number: number,
  name: string | null,
  repo?: string,
): Promise<string[]> {
  const { db } = context.store;
  const scope = name ? [await storedOnGitHub(context, name)] : repo ? await scopeOf(context, repo) : null;
  const repositoryIds = scope?.flatMap((repository) => repository?.id ?? []);
  const { rows } = await listIssues(db, { number, repositoryIds });
  if (rows.length > 0) return rows.map(({ id }) => id);
  if (name) return linkedIssueIds(db, null, `/${name}/issues/${number}`);
  return linkedIssueIds(db, repositoryIds?.[0] ?? null, `/issues/${number}`);
}

/** An issue by any of its names. A bare number is looked for in `repo`, or without one in every repository. */
export async function issueByRef(context: ActionContext, { id, repo }: { id: string; repo?: string }): Promise<Issue> {
  const ref = numberedRef(id);
  if (!ref) return issueById(context, id);
  const [first, ...others] = await idsByNumber(context, ref.number, ref.name, repo);
  if (!first) {
    const where = ref.name ?? repo;
    throw new UnknownIssueError(
      `Swell has no issue #${ref.number}${where ? ` in ${where}` : ''}. \`swell issue list\` shows what it has; owner/name#${ref.number} names one elsewhere.`,
    );
  }
  if (others.length === 0) return issueById(context, first);
  const names = (await loadSummaries(context.store.db, [first, ...others])).map(
    (row) => `${row.id} in ${row.repository}`,
  );
  throw new InputError(`${id} fits several issues: ${names.join(', ')}. Give the id, or --repo.`);
}

/** Stores it too, so that its issues can be registered. */
export async function localRepository({ store, settings }: ActionContext, folder: string): Promise<LocalRepository> {
  const repository = await findLocalRepository(folder, settings.systemEnv);
  await saveRepository(store.db, repository);
  return repository;
}

/** Makes sure of a runner for local issues. Those on GitHub are the server's, and so is all on a shared database. */
export async function attendTo(context: ActionContext, issues: Issue[]): Promise<void> {
  const local = issues.filter(({ number }) => number === null);
  if (local.length === 0 || (!context.store.lock && (await liveRunners(context.store.db)).length > 0)) return;
  for (const { id } of local) await context.attend(id);
}

/** Gives an order as the operator. A refusal is thrown. */
export async function order({ store }: ActionContext, issueId: string, what: IssueCommand): Promise<Issue> {
  const { issue, refusal } = await dispatch(store, issueId, what, OPERATOR);
  if (refusal) throw new InputError(refusal);
  return issue;
}

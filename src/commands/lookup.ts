import { randomUUID } from 'node:crypto';
import { isAbsolute } from 'node:path';
import { InputError } from '../../schemas/errors.ts';
import type { IssueCommand } from '../../schemas/event.ts';
import type { Issue } from '../../schemas/issue.ts';
import type { GitHubRepository, LocalRepository } from '../../schemas/repository.ts';
import { type Repository, repositoryName } from '../../schemas/repository.ts';
import type { Context } from '../engine/deliveries/context.ts';
import { appOf } from '../engine/services.ts';
import { findLocalRepository, originName } from '../git/local-repository.ts';
import { maintainerCheck } from '../github/permissions.ts';
import { dispatch, UnknownIssueError } from '../store/dispatch.ts';
import { findIssue } from '../store/issue-documents.ts';
import { linkedIssueIds, listIssues } from '../store/issue-list.ts';
import { listRepositories, saveRepository } from '../store/repositories.ts';
import { liveRunners } from '../store/runners.ts';
import { storable } from '../store/tables.ts';
import type { CommandContext } from './command.ts';
import { OPERATOR } from './command.ts';
import { FULL_NAME } from './input-fields.ts';
import { loadSummaries } from './issue-json.ts';

const LONGEST_WAIT_MS = 5000;

export async function issueById({ store }: CommandContext, id: string): Promise<Issue> {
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
  context: CommandContext,
  number: number,
  name: string | null,
  repo?: string,
): Promise<string[]> {
  const { db } = context.store;
  const scope = name ? [await storedOnGitHub(context, name)] : repo ? await loadScope(context, repo) : null;
  const repositoryIds = scope?.flatMap((repository) => repository?.id ?? []);
  const { rows } = await listIssues(db, { number, repositoryIds });
  if (rows.length > 0) return rows.map(({ id }) => id);
  if (name) return linkedIssueIds(db, null, `/${name}/issues/${number}`);
  return linkedIssueIds(db, repositoryIds?.[0] ?? null, `/issues/${number}`);
}

/** An issue by any of its names. A bare number is looked for in `repo`, or without one in every repository. */
export async function issueByRef(context: CommandContext, { id, repo }: { id: string; repo?: string }): Promise<Issue> {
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

export function unknownTask({ id, execution }: Issue, task: string): InputError {
  const ids = execution?.tasks.map((run) => run.task.id).join(', ');
  return new InputError(`${id} has no task ${task}. It has: ${ids || 'none yet'}.`);
}

/** Stores it too, so that its issues can be registered. */
export async function localRepository({ store, settings }: CommandContext, folder: string): Promise<LocalRepository> {
  const repository = await findLocalRepository(folder, settings.systemEnv);
  await saveRepository(store.db, repository);
  return repository;
}

/** Makes sure of a runner for local issues. Those on GitHub are the server's, and so is all on a shared database. */
export async function attendTo(context: CommandContext, issues: Issue[]): Promise<void> {
  const local = issues.filter(({ number }) => number === null);
  if (local.length === 0 || (!context.store.lock && (await liveRunners(context.store.db)).length > 0)) return;
  for (const { id } of local) await context.attend(id);
}

/** The issue once it differs from `known`, or as it is after a few seconds. */
export async function nextChange(context: CommandContext, known: Issue): Promise<Issue> {
  let wake = (): void => {};
  const woken = new Promise<void>((resolve) => {
    wake = resolve;
  });
  const timer = setTimeout(wake, LONGEST_WAIT_MS);
  const unsubscribe = context.store.subscribe(
    (signal) => signal.kind === 'issue' && signal.issueId === known.id && wake(),
  );
  try {
    const issue = await issueById(context, known.id);
    return changeMark(issue) === changeMark(known) ? await woken.then(() => issueById(context, known.id)) : issue;
  } finally {
    clearTimeout(timer);
    unsubscribe();
  }
}

export function changeMark({ updatedAt, attempts, state }: Issue): string {
  return `${updatedAt}:${attempts}:${state}`;
}

/** Sends an event as the operator. A refusal is thrown. */
export async function sendAsOperator({ store }: CommandContext, issueId: string, what: IssueCommand): Promise<Issue> {
  const { issue, refusal } = await dispatch(store, issueId, what, OPERATOR);
  if (refusal) throw new InputError(refusal);
  return issue;
}

function checked(repo: string | undefined): string {
  if (!repo) throw new InputError('Name the repository with --repo (a folder or owner/name), or run this inside one.');
  if (isAbsolute(repo) || FULL_NAME.test(repo)) return repo;
  throw new InputError(`${repo} is neither a folder nor owner/name. Give one of the two as the repository.`);
}

async function storedOnGitHub({ store }: CommandContext, name: string | null): Promise<GitHubRepository | null> {
  const onGitHub = (await listRepositories(store.db)).filter((repository) => repository.kind === 'github');
  return onGitHub.find((repository) => repositoryName(repository).toLowerCase() === name?.toLowerCase()) ?? null;
}

/** The repositories that a name stands for: a folder stands for itself and for its origin on GitHub. */
export async function loadScope(context: CommandContext, given: string | undefined): Promise<Repository[]> {
  const repo = checked(given);
  if (!isAbsolute(repo)) {
    const stored = await storedOnGitHub(context, repo);
    if (stored) return [stored];
    throw new InputError(`Swell has no issue in ${repo}, and it is no folder. \`swell issue list\` shows what it has.`);
  }
  const { systemEnv } = context.settings;
  // The folder may be gone, while its issues are still stored.
  const stored = (await listRepositories(context.store.db)).find((known) => repositoryName(known) === repo);
  const local = stored ?? (await findLocalRepository(repo, systemEnv));
  const origin = await storedOnGitHub(context, await originName(repo, systemEnv));
  return origin ? [local, origin] : [local];
}

/** For a filter, where no name means every repository. */
export async function idsInScope(context: CommandContext, repo: string | undefined): Promise<string[] | undefined> {
  return repo ? (await loadScope(context, repo)).map(({ id }) => id) : undefined;
}

/** The one repository that new issues go to. It is stored, so that they can be registered. */
export async function homeRepository(context: CommandContext, given: string | undefined): Promise<Repository> {
  const repo = checked(given);
  const repository = isAbsolute(repo)
    ? await findLocalRepository(repo, context.settings.systemEnv)
    : await installed(context, repo);
  await saveRepository(context.store.db, repository);
  return repository;
}

export async function installed(context: CommandContext, name: string): Promise<GitHubRepository> {
  const stored = await storedOnGitHub(context, name);
  if (stored) return stored;
  if (!context.github) {
    throw new InputError(`${name} is no folder, and a repository on GitHub needs the App. Run \`swell serve\` first.`);
  }
  return (await import('../github/installed-repositories.ts')).findInstalled(context.github, name);
}

/** Lets the operator act on GitHub as a slash command does. */
export function operatorContext(services: CommandContext, repository: GitHubRepository): Context {
  const client = appOf(services).client(repository);
  const isMaintainer = maintainerCheck(client);
  return { services, client, sender: OPERATOR.actor, receivedAt: Date.now(), key: randomUUID(), isMaintainer };
}

export async function readOrigin({ settings }: CommandContext, folder: string, remedy: string): Promise<string> {
  const name = await originName(folder, settings.systemEnv);
  if (!name) throw new InputError(`${folder} has no origin on GitHub. ${remedy}`);
  return name;
}

import { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';
import type { Issue } from '../../schemas/issue.ts';
import { type GitHubRepository, type LocalRepository, repositoryName } from '../../schemas/repository.ts';
import { findKnown, register } from '../engine/deliveries/context.ts';
import { postable, registerFiled } from '../engine/deliveries/filing.ts';
import { issueFiler } from '../github/filing.ts';
import { webUrl } from '../github/hosts.ts';
import { listOpenIssues, readIssue } from '../github/issues.ts';
import { bareSnapshot, takeSnapshot } from '../github/snapshot.ts';
import { draftFromText } from '../intake/draft.ts';
import { likelyDuplicates } from '../intake/duplicates.ts';
import { registerIssue } from '../store/dispatch.ts';
import { linkedIssueIds, openIssueTexts } from '../store/issue-list.ts';
import { type ActionContext, defineAction, OPERATOR } from './action.ts';
import { PriorityField, RepoOrHere } from './fields.ts';
import { issueById, numberedRef, order } from './lookup.ts';
import { asCommand, originOf } from './on-github.ts';
import { homeRepository } from './repositories.ts';
import { type IssueSummary, summaryOf } from './shapes.ts';

/** As much as an issue on GitHub holds. */
export const LONGEST_TEXT = 65_000;

export interface Filed extends IssueSummary {
  /** False when Swell had it already. */
  created: boolean;
  /** Open issues that seem to say the same, each as an id or `#12`. */
  duplicates: string[];
}

type Outcome = Pick<Filed, 'created' | 'duplicates'> & { issue: Issue };
type Ref = NonNullable<ReturnType<typeof numberedRef>>;

/** Gives the function that finds an issue's likely duplicates among those that are open now. */
export async function localDuplicates(
  { store }: ActionContext,
  repositoryId: string,
): Promise<(issue: Issue) => Filed['duplicates']> {
  const open = await openIssueTexts(store.db, repositoryId);
  return ({ snapshot }) => likelyDuplicates(snapshot, open).map(({ id }) => id);
}

async function newLocal(context: ActionContext, repository: LocalRepository, text: string): Promise<Outcome> {
  const duplicatesOf = await localDuplicates(context, repository.id);
  const snapshot = bareSnapshot({ ...draftFromText(text), author: OPERATOR.actor });
  const fields = { repositoryId: repository.id, number: null, snapshot };
  const { issue } = await registerIssue(context.store, fields, OPERATOR.actor);
  return { issue, created: true, duplicates: duplicatesOf(issue) };
}

async function copyToLocal(
  context: ActionContext,
  repository: LocalRepository,
  text: string,
  ref: Ref,
): Promise<Outcome> {
  const { settings, store } = context;
  const name = ref.name ?? (await originOf(context, repository.path, "Give the issue's URL, or owner/name#12."));
  const path = `${name}/issues/${ref.number}`;
  const [known] = await linkedIssueIds(store.db, repository.id, `/${path}`);
  if (known) return { issue: await issueById(context, known), created: false, duplicates: [] };
  const url = new URL(path, URL.canParse(text) ? new URL(text).origin : webUrl(settings.githubApiUrl)).href;
  const snapshot = await (await import('../github/personal.ts')).readIssueByUrl(settings, url);
  const duplicatesOf = await localDuplicates(context, repository.id);
  const fields = { repositoryId: repository.id, number: null, snapshot, url, importKey: url.toLowerCase() };
  const { issue, created } = await registerIssue(store, fields, OPERATOR.actor);
  return { issue, created, duplicates: duplicatesOf(issue) };
}

async function newOnGitHub(
  context: ActionContext,
  repository: GitHubRepository,
  text: string,
  priority: number | undefined,
): Promise<Outcome> {
  const command = asCommand(context, repository);
  const draft = draftFromText(text);
  const footer = "<sub>Asked for by Swell's operator.</sub>";
  const wanted = postable({ ...draft, priority: priority ?? draft.priority }, footer, command.key);
  const open = await listOpenIssues(command.client);
  const issue = await registerFiled(command, wanted, await issueFiler(command.client)(wanted));
  const duplicates = likelyDuplicates(draft, open).map(({ number }) => `#${number}`);
  return { issue, created: true, duplicates };
}

async function takeFromGitHub(context: ActionContext, repository: GitHubRepository, ref: Ref): Promise<Outcome> {
  const name = repositoryName(repository);
  if (ref.name && ref.name.toLowerCase() !== name.toLowerCase()) {
    throw new InputError(`That issue is in ${ref.name}, not in ${name}. Give --repo ${ref.name}.`);
  }
  const command = asCommand(context, repository);
  const known = await findKnown(command, { number: ref.number });
  if (known) return { issue: known, created: false, duplicates: [] };
  const found = await readIssue(command.client, ref.number);
  if (!found?.open || !found.url.includes('/issues/')) {
    throw new InputError(`${name} has no open issue #${ref.number}. Check the number, or reopen the issue.`);
  }
  const seen = { at: Number.POSITIVE_INFINITY, comments: 0 };
  const snapshot = await takeSnapshot(command.client, found, seen, command.isMaintainer);
  const issue = await register(command, { number: found.number, url: found.url, snapshot });
  return { issue, created: true, duplicates: [] };
}

async function create(context: ActionContext, text: string, repo?: string, priority?: number): Promise<Outcome> {
  const ref = numberedRef(text);
  if (!ref && /^https?:\/\/\S+$/.test(text)) {
    throw new InputError(
      `${text} is not the address of an issue. Give one that ends in /issues/12, or say what to do.`,
    );
  }
  const repository = await homeRepository(context, repo ?? ref?.name ?? undefined);
  if (repository.kind === 'local') {
    return ref ? copyToLocal(context, repository, text, ref) : newLocal(context, repository, text);
  }
  return ref ? takeFromGitHub(context, repository, ref) : newOnGitHub(context, repository, text, priority);
}

export const newIssue = defineAction({
  summary: 'Register an issue from text or from GitHub; nothing starts yet',
  effect: 'write',
  operands: ['text'],
  input: z.strictObject({
    text: z.string().trim().min(1).max(LONGEST_TEXT).describe("What should change; or #12, or an issue's URL"),
    priority: PriorityField.optional(),
    repo: RepoOrHere,
  }),
  async run(context, { text, priority, repo }): Promise<Filed> {
    const { issue, ...outcome } = await create(context, text, repo, priority);
    if (priority && priority !== issue.priority) await order(context, issue.id, { type: 'prioritise', priority });
    return { ...(await summaryOf(context.store.db, issue.id)), ...outcome };
  },
});

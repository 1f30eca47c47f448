import type { Config } from '../../../schemas/config.ts';
import { TransientError } from '../../../schemas/errors.ts';
import type { EventBody } from '../../../schemas/event.ts';
import type { Issue } from '../../../schemas/issue.ts';
import type { Snapshot } from '../../../schemas/issue-text.ts';
import type { RepositoryClient } from '../../github/client.ts';
import { commentOnce } from '../../github/issue-comments.ts';
import type { MaintainerCheck } from '../../github/permissions.ts';
import { takeSnapshot } from '../../github/snapshot.ts';
import { type Dispatched, dispatch, type NewIssue, registerIssue } from '../../store/dispatch.ts';
import { findIssueBy, issuesInStates, UNDER_WAY } from '../../store/issue-documents.ts';
import { saveRepository } from '../../store/repositories.ts';
import { readPolicy } from '../policy.ts';
import { openMirror, type Services } from '../services.ts';
import type { Subject } from './delivery.ts';

const PUBLICATION_PATIENCE_MS = 3 * 60_000;
const MAY_HAVE_PULL = UNDER_WAY.filter((state) => state !== 'queued');

/** One delivery, or one command in it, while it is processed. */
export interface Context {
  services: Services;
  client: RepositoryClient;
  sender: string;
  receivedAt: number;
  /** The same on every try, so that each event and each reply happens once. */
  key: string;
  isMaintainer: MaintainerCheck;
}

export function send({ services, sender, key }: Context, issue: Issue, event: EventBody): Promise<Dispatched> {
  return dispatch(services.store, issue.id, event, { actor: sender, key: `${key}/${issue.id}/${event.type}` });
}

/** Keyed by an event in the history on GitHub, so that the act counts once, whether a webhook or a poll brings it. */
export function keyedBy(context: Context, event: { id: number } | undefined): Context {
  return event ? { ...context, key: `${context.client.repository.id}/event-${event.id}` } : context;
}

export function say({ client, key }: Context, number: number, text: string): Promise<void> {
  return commentOnce(client, number, key, text);
}

export function findKnown({ services, client }: Context, by: Parameters<typeof findIssueBy>[2]): Promise<Issue | null> {
  return findIssueBy(services.store.db, client.repository.id, by);
}

export function loadLiveIssues({ services, client }: Pick<Context, 'services' | 'client'>): Promise<Issue[]> {
  return issuesInStates(services.store.db, MAY_HAVE_PULL, client.repository.id);
}

export async function register(context: Context, fields: Omit<NewIssue, 'repositoryId'>): Promise<Issue> {
  const { store } = context.services;
  const { repository } = context.client;
  await saveRepository(store.db, repository);
  return (await registerIssue(store, { ...fields, repositoryId: repository.id }, context.sender)).issue;
}

/** GitHub's times are whole seconds. This is the last moment at which the sender can have acted. */
export function seenAt({ receivedAt }: Context, at: number): number {
  return Math.min(at + 999, receivedAt);
}

export async function fetchSnapshot(
  { client, isMaintainer }: Context,
  subject: Subject,
  at: number,
): Promise<Snapshot> {
  const snapshot = await takeSnapshot(client, subject, { at, comments: subject.commentCount }, isMaintainer);
  // Its author may have swapped the text since the sender read it.
  if (subject.changedSince && !(await isMaintainer(subject.author))) snapshot.unreviewed = true;
  return snapshot;
}

/** The configuration that an issue's work runs under, or else today's. */
export async function loadConfig({ services, client: { repository } }: Context, issue: Issue | null): Promise<Config> {
  return (issue?.policy ?? (await readPolicy(await openMirror(services, repository), repository))).config;
}

/** A webhook about a commit or a pull request can outrun the step that made it. The delivery then waits for that step. */
export function waitForPublication({ receivedAt }: Context, issue: Issue): void {
  const publishing = issue.active.some(({ step, lease }) => step.kind === 'publish' && lease !== null);
  if (publishing && Date.now() - receivedAt < PUBLICATION_PATIENCE_MS) {
    throw new TransientError(`${issue.id} is being published.`, { retryAfterSeconds: 1 });
  }
}

import { InputError } from '../../../schemas/errors.ts';
import type { GitHubRepository, Repository } from '../../../schemas/repository.ts';
import type { QueueEntry } from '../../domain/queue/queue-entry.ts';
import type { MergeDecision } from '../../domain/train/merge-requests.ts';
import { trainOf } from '../../domain/train/plan-train.ts';
import { withAncestors } from '../../domain/train/try-place.ts';
import { commentOnce } from '../../github/issue-comments.ts';
import { mergePull } from '../../github/merge.ts';
import { inline } from '../../render/text.ts';
import { verdictOf } from '../../render/verdict-text.ts';
import { dispatch, type Origin } from '../../store/dispatch.ts';
import { findIssue, queueEntries } from '../../store/issue-documents.ts';
import { addSyncJob } from '../../store/job-queue.ts';
import { readPolicy } from '../policy.ts';
import { appOf, openMirror, type Services } from '../services.ts';

/** At GitHub's spacing this is a look every 30 s. */
const SPACINGS_BETWEEN_LOOKS = 30;
const SWELL = { actor: 'swell' };

interface MergeWish {
  /** Null for all that are ready. */
  issueId: string | null;
  /** The last moment at which the person can have seen the commits. */
  seenAt: number;
  /** The issue or pull request in which to say why the merging stopped. */
  thread: number | null;
}

/** Marks pull requests to be merged, with those that they need, and gives them in order. */
export async function requestMerges(
  services: Services,
  repository: Repository,
  wish: MergeWish,
  origin: Origin,
): Promise<{ merging: string[]; refusal: string | null }> {
  const { store } = services;
  if (repository.kind === 'local') {
    throw new InputError(
      'Swell leaves your checkout alone. `swell status` lists the branches in the order to merge them.',
    );
  }
  const { config } = await readPolicy(await openMirror(services, repository), repository);
  if (config.merge === 'never') {
    throw new InputError(
      'Swell does not merge in this repository. To allow it, set `merge: on-command` in .github/swell.yml.',
    );
  }
  const train = trainOf(await queueEntries(store.db, repository.id)).map(({ car }) => car);
  const cars = wish.issueId === null ? train : withAncestors(train, [wish.issueId]);
  if (cars.length === 0) {
    throw new InputError(
      `${wish.issueId === null ? 'No pull request is' : 'This pull request is not'} ready to merge. Swell's report says why, and so does \`swell status\`.`,
    );
  }
  const asked: string[] = [];
  for (const { id, label } of cars) {
    const own = { ...origin, key: origin.key && `${origin.key}/${id}` };
    const { refusal } = await dispatch(store, id, { type: 'merge', seenAt: wish.seenAt, thread: wish.thread }, own);
    if (refusal && asked.length === 0) throw new InputError(`${label} was not merged. ${refusal}`);
    if (refusal) return { merging: asked, refusal: `${label} and those behind it are left out. ${refusal}` };
    asked.push(label);
  }
  return { merging: asked, refusal: null };
}

async function stop(
  services: Services,
  repository: GitHubRepository,
  entries: QueueEntry[],
  at: QueueEntry,
  reason: string,
): Promise<void> {
  const left = entries.filter(({ merge }) => merge !== null);
  const thread = at.merge?.thread ?? at.number;
  const others = left.length > 1 ? ' Nothing after it was merged.' : '';
  const text = `Merging stopped at ${at.published?.label ?? at.label}. ${inline(reason)}${others} \`/swell merge\` asks again.`;
  if (thread) await commentOnce(appOf(services).client(repository), thread, `merge/${at.id}/${at.merge?.at}`, text);
  for (const { id } of left) await dispatch(services.store, id, { type: 'merge-stopped' }, SWELL);
}

/** Gives the reason why not, or null when it is merged or has to wait. */
async function tryMerge(
  services: Services,
  repository: GitHubRepository,
  { id, baseBranch }: QueueEntry,
): Promise<string | null> {
  const { store } = services;
  const issue = await findIssue(store.db, id);
  const { publication, merge } = issue?.execution ?? {};
  if (!issue?.pull || !publication || merge?.changeId !== publication.changeId) return null;
  const { config } = await readPolicy(await openMirror(services, repository), repository);
  if (config.merge === 'never') return '`merge` in .github/swell.yml no longer allows it.';
  const { verdict } = verdictOf(publication.evidence, publication.missing);
  if (config.strict && verdict !== 'passed') return `Its verdict is ${verdict}, and \`strict\` asks for passed.`;

  const { number } = issue.pull;
  const outcome = await mergePull(appOf(services).client(repository), number, {
    sha: publication.commit,
    target: baseBranch,
  });
  if (outcome.kind === 'merged')
    await dispatch(store, id, { type: 'pull-changed', number, state: 'merged', target: baseBranch }, SWELL);
  if (outcome.kind === 'behind') await dispatch(store, id, { type: 'update', reason: 'asked' }, SWELL);
  return outcome.kind === 'refused' ? outcome.reason : null;
}

/** Carries out one step of the merges that were asked for. Each merge forms the queue anew, which leads to the next. */
export async function continueMerging(
  services: Services,
  repository: GitHubRepository,
  entries: QueueEntry[],
  decision: MergeDecision,
): Promise<void> {
  if (decision.kind === 'stop') return stop(services, repository, entries, decision.entry, decision.reason);
  const refusal = decision.kind === 'merge' && (await tryMerge(services, repository, decision.seat.entry));
  if (refusal) return stop(services, repository, entries, decision.seat.entry, refusal);
  // Reviews and other checks end without an event that Swell follows.
  const interval = Math.max(1000, services.settings.writeSpacingMs * SPACINGS_BETWEEN_LOOKS);
  await addSyncJob(services.store, {
    kind: 'watch',
    repositoryId: repository.id,
    at: (Math.floor(Date.now() / interval) + 1) * interval,
  });
}

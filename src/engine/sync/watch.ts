import { dispatch } from '../../store/dispatch.ts';
import { queueEntries } from '../../store/issues.ts';
import { findRepository } from '../../store/repositories.ts';
import { openMirror, type Services } from '../services.ts';

/** Starts an update of each of Swell's pull requests that no longer merges into its base. */
export async function watchBases(services: Services, repositoryId: string): Promise<void> {
  const { store } = services;
  const repository = await findRepository(store.db, repositoryId);
  const entries = await queueEntries(store.db, repositoryId);
  // Stacked work follows its parent instead.
  const open = entries.filter(({ stage, pullOpen, stackOn }) => stage === 'in-review' && pullOpen && !stackOn);
  if (!repository || open.length === 0) return;
  const mirror = await openMirror(services, repository);
  const tips = new Map<string, string | null>();
  for (const { id, head, base, target } of open) {
    if (!head || !base || !target) continue;
    if (!tips.has(target)) tips.set(target, await mirror.fetchBranch(target));
    const tip = tips.get(target);
    if (!tip || tip === base) continue;
    await mirror.ensureCommit(head);
    const { conflicts } = await mirror.mergeTrees(base, head, tip);
    if (conflicts.length === 0) continue;
    await dispatch(
      store,
      id,
      { type: 'update', reason: 'conflict' },
      { actor: 'swell', key: `conflict:${id}:${head}:${tip}` },
    );
  }
}

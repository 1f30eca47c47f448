import { InputError } from '../../../schemas/errors.ts';
import type { StepResult } from '../../../schemas/event.ts';
import type { Failure } from '../../../schemas/evidence.ts';
import { LIMITS } from '../../../schemas/limits.ts';
import type { Car, TrainPlace } from '../../../schemas/train.ts';
import { tryPlace } from '../../domain/train/try-place.ts';
import { dispatch } from '../../store/dispatch.ts';
import { findRegressions } from '../../verify/regressions.ts';
import { readPolicy } from '../policy.ts';
import { rebuild } from './commits.ts';
import { type Merge, mergeChange } from './merge-change.ts';
import { approvedOf, checkContextOf, type HostContext } from './step-context.ts';

const CONFLICT = /^<{7} .*\n(?<sides>[\s\S]*?)^>{7} /gm;

type Change = Pick<Car, 'base' | 'head'>;

/** Changes merged onto the base, one after another. It stops at the first that conflicts. */
type Tip = Merge & { commit: string; merged: number };

async function mergeAll(context: HostContext, base: string, changes: Change[]): Promise<Tip> {
  const { mirror } = context;
  let tip: Tip = { commit: base, tree: await mirror.readTreeId(base), conflicts: [], lockFiles: [], merged: 0 };
  for (const change of changes) {
    for (const commit of [change.base, change.head]) await mirror.ensureCommit(commit);
    // Swell does not move a finished local branch, so each has to merge with nothing but git's own rules.
    const merge =
      context.repository.kind === 'local'
        ? { ...(await mirror.mergeTrees(change.base, tip.commit, change.head, { union: [] })), lockFiles: [] }
        : await mergeChange(context, { from: change.base, onto: tip.commit, to: change.head });
    if (merge.conflicts.length > 0) return { ...tip, ...merge };
    tip = { ...merge, commit: await mirror.wrapTree(merge.tree, [base]), merged: tip.merged + 1 };
  }
  return tip;
}

/** The conflicts without the commits' names, so that the same ones compare equal on two tips. */
async function readConflicts({ mirror }: HostContext, { tree, conflicts }: Merge): Promise<string> {
  const parts: string[] = [];
  for (const path of conflicts) {
    const text = (await mirror.readFile(tree, path, 10 * LIMITS.patchBytes))?.toString() ?? '';
    parts.push(path, ...[...text.matchAll(CONFLICT)].map(({ groups }) => groups?.sides ?? ''));
  }
  return parts.join('\0');
}

async function loadChange(context: HostContext, head: TrainPlace['head']): Promise<Change> {
  const { execution, branchState } = approvedOf(context.issue);
  if (head === 'unpublished') return { base: branchState.base, head: (await rebuild(context, branchState)).head };
  if (!execution.publication) throw new Error(`${context.issue.id} has published nothing`);
  return { base: execution.publication.base, head: execution.publication.commit };
}

/** The base may have gained a check since the issue was prepared. A mistake in swell.yml is no fault of this issue. */
async function withPresentPolicy(context: HostContext): Promise<HostContext> {
  const { issue, mirror, repository } = context;
  try {
    const policy = await readPolicy(mirror, repository);
    return policy.baseBranch === issue.policy?.baseBranch ? { ...context, issue: { ...issue, policy } } : context;
  } catch (error) {
    if (error instanceof InputError) return context;
    throw error;
  }
}

/** Merges the issue's head behind the cars ahead of it, and runs the checks there. */
export async function integrate(given: HostContext, { key, base, ahead, head }: TrainPlace): Promise<StepResult> {
  const context = await withPresentPolicy(given);
  const { mirror, issue, store } = context;
  const { execution, policy } = approvedOf(issue);
  await mirror.ensureCommit(base);
  const change = await loadChange(context, head);
  const checking = { ...checkContextOf(context, policy), stacked: false };
  const failuresAt = async (tip: Tip): Promise<Failure[]> =>
    tip.conflicts.length > 0 ? [] : (await findRegressions(checking, { base, head: tip.commit })).failures;

  const parents = execution.parents.map(({ id }) => id);
  const attempt = await tryPlace(ahead, parents, {
    async breaks(cars) {
      const tip = await mergeAll(context, base, cars);
      return tip.conflicts.length > 0 || (await failuresAt(tip)).length > 0;
    },
    async trouble(cars) {
      const tip = await mergeAll(context, base, [...cars, change]);
      if (tip.merged < cars.length) return 'the cars conflict';
      if (tip.conflicts.length > 0) return readConflicts(context, tip);
      return (await failuresAt(tip)).map(({ item, actual }) => `${item}: ${actual}`).join('\n') || null;
    },
  });
  for (const { id } of attempt.culprits) await dispatch(store, id, { type: 'train-suspected' }, { actor: 'swell' });
  if (attempt.outcome === 'deferred') return { kind: 'deferred' };

  const subject = await mirror.readTreeId(change.head);
  const tip = await mergeAll(context, base, [...attempt.cars, change]);
  if (attempt.outcome === 'misfits') {
    const needs = attempt.needs.map(({ id, label }) => ({ id, label }));
    return { kind: 'misfits', subject, needs, conflicts: tip.conflicts, failures: await failuresAt(tip) };
  }
  const { tree: onto } = await mergeAll(context, base, attempt.cars);
  const testedWith = attempt.cars.map(({ label }) => label);
  return { kind: 'fits', test: { key, subject, onto, tree: tip.tree, testedWith } };
}

import { InputError } from '../../../schemas/errors.ts';
import type { StepResult } from '../../../schemas/event.ts';
import type { Failure } from '../../../schemas/evidence.ts';
import { LIMITS } from '../../../schemas/limits.ts';
import type { Car, TrainPlace } from '../../../schemas/train.ts';
import { bisect, findNeeds, withAncestors, withoutDescendants } from '../../domain/train/find-needs.ts';
import { dispatch } from '../../store/dispatch.ts';
import { rebuild } from './commits.ts';
import { findRegressions } from './interim.ts';
import { type Merge, mergeChange } from './merge-change.ts';
import { approvedOf, checkContextOf, type HostContext } from './step-context.ts';

const CONFLICT = /^<{7} .*\n(?<sides>[\s\S]*?)^>{7} /gm;

type Change = Pick<Car, 'base' | 'head'>;

/** The merges and checks that one place calls for. The runs behind them are remembered by tree. */
class Train {
  readonly #context: HostContext;
  readonly #base: string;

  constructor(context: HostContext, base: string) {
    this.#context = context;
    this.#base = base;
  }

  async merge(onto: string, { base, head }: Change): Promise<Merge & { commit: string }> {
    const { mirror } = this.#context;
    for (const commit of [base, head]) await mirror.ensureCommit(commit);
    const merge = await mergeChange(this.#context, { from: base, onto, to: head });
    return { ...merge, commit: await mirror.wrapTree(merge.tree, [this.#base]) };
  }

  /** The commit with all the cars merged, or the first that conflicts. */
  async tip(cars: Car[]): Promise<string | Car> {
    let tip = this.#base;
    for (const car of cars) {
      const merge = await this.merge(tip, car).catch((error: unknown) => {
        // Its history was rewritten, and its own issue is about to hear of that.
        if (error instanceof InputError) return null;
        throw error;
      });
      if (!merge || merge.conflicts.length > 0) return car;
      tip = merge.commit;
    }
    return tip;
  }

  /** What fails on the base by itself blames nobody. */
  async failures(head: string, base = this.#base): Promise<Failure[]> {
    if (head === base) return [];
    const context = checkContextOf(this.#context, approvedOf(this.#context.issue).policy);
    return (await findRegressions({ ...context, stacked: base !== this.#base }, { base, head })).failures;
  }

  /** The conflicts without the commits' names, so that the same ones compare equal on two tips. */
  async conflictText({ tree, conflicts }: Merge): Promise<string> {
    const parts: string[] = [];
    for (const path of conflicts) {
      const text = (await this.#context.mirror.readFile(tree, path, 10 * LIMITS.patchBytes))?.toString() ?? '';
      parts.push(path, ...[...text.matchAll(CONFLICT)].map(({ groups }) => groups?.sides ?? ''));
    }
    return parts.join('\0');
  }

  async isBroken(cars: Car[]): Promise<boolean> {
    const tip = await this.tip(cars);
    return typeof tip !== 'string' || (await this.failures(tip)).length > 0;
  }
}

async function loadChange(context: HostContext, place: TrainPlace): Promise<Change> {
  const { execution, branchState } = approvedOf(context.issue);
  if (place.head === 'unpublished') return { base: branchState.base, head: (await rebuild(context, branchState)).head };
  if (!execution.publication) throw new Error(`${context.issue.id} has published nothing`);
  return { base: execution.publication.base, head: execution.publication.commit };
}

/** Merges the issue's head behind the cars ahead of it, and runs the checks there. */
export async function integrate(context: HostContext, place: TrainPlace): Promise<StepResult> {
  const { mirror, issue } = context;
  await mirror.ensureCommit(place.base);
  const train = new Train(context, place.base);
  const change = await loadChange(context, place);
  const parents = approvedOf(issue).execution.parents.map(({ id }) => id);

  for (let cars = place.ahead; ; ) {
    const tip = await train.tip(cars);
    let culprit = typeof tip === 'string' ? undefined : tip;
    if (typeof tip === 'string') {
      const merge = await train.merge(tip, change);
      const subject = await mirror.treeOf(change.head);
      const failures = merge.conflicts.length > 0 ? [] : await train.failures(merge.commit);
      if (merge.conflicts.length === 0 && failures.length === 0) {
        const [onto, testedWith] = [await mirror.treeOf(tip), cars.map(({ label }) => label)];
        return { kind: 'fits', test: { key: place.key, subject, onto, tree: merge.tree, testedWith } };
      }
      if (failures.length > 0 && (await train.isBroken(cars)))
        culprit = await bisect(cars, (some) => train.isBroken(some));
      else {
        const conflictText = await train.conflictText(merge);
        const needs = await findNeeds(cars, parents, async (some) => {
          const onto = await train.tip(some);
          if (typeof onto !== 'string') return false;
          const again = await train.merge(onto, change);
          if (conflictText !== '' || again.conflicts.length > 0)
            return conflictText === (await train.conflictText(again));
          return (await train.failures(again.commit)).length > 0;
        });
        const named = needs.map(({ id, label }) => ({ id, label }));
        return { kind: 'misfits', subject, needs: named, conflicts: merge.conflicts, failures };
      }
    }
    if (!culprit) throw new Error('The train is broken, though no member breaks it');
    const { id } = culprit;
    await dispatch(context.store, id, { type: 'train-suspected' }, { actor: 'swell' });
    if (withAncestors(cars, parents).some((car) => car.id === id)) return { kind: 'deferred' };
    cars = withoutDescendants(cars, id);
  }
}

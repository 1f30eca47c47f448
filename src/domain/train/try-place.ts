import type { Car } from '../../../schemas/train.ts';

/** Whether something shows with these cars merged onto the base, in the train's order. */
type Probe = (cars: Car[]) => Promise<boolean>;

/** The named cars and all that they are stacked on, in the train's order. */
export function withAncestors<One extends Pick<Car, 'id' | 'parents'>>(cars: One[], ids: Iterable<string>): One[] {
  const wanted = new Set(ids);
  for (const car of cars.toReversed()) if (wanted.has(car.id)) for (const id of car.parents) wanted.add(id);
  return cars.filter(({ id }) => wanted.has(id));
}

/** The train without a car and all that are stacked on it. */
function withoutDescendants(cars: Car[], id: string): Car[] {
  const dropped = new Set([id]);
  for (const car of cars) if (car.parents.some((parent) => dropped.has(parent))) dropped.add(car.id);
  return cars.filter((car) => !dropped.has(car.id));
}

/** The car with which it first shows, given that it shows with all of them and not with none. */
async function bisect(cars: Car[], shows: Probe): Promise<Car | undefined> {
  let [clean, showing] = [0, cars.length];
  while (showing - clean > 1) {
    const middle = Math.floor((clean + showing) / 2);
    if (await shows(cars.slice(0, middle))) showing = middle;
    else clean = middle;
  }
  return cars[showing - 1];
}

/**
 * The fewest further cars with which a conflict or failure shows as it does behind the whole train, beside the
 * `given` ones that the change is stacked on already. None means that the base alone is the cause.
 */
async function findNeeds(cars: Car[], given: string[], shows: Probe): Promise<Car[]> {
  const needs: Car[] = [];
  const together = (others: Car[]): Car[] =>
    withAncestors(cars, [...given, ...[...needs, ...others].map(({ id }) => id)]);
  for (let suspects = cars; ; ) {
    const kept = new Set(together([]));
    suspects = suspects.filter((car) => !kept.has(car));
    const found =
      suspects.length > 0 && !(await shows([...kept])) && (await bisect(suspects, (some) => shows(together(some))));
    if (!found) return needs;
    needs.unshift(found);
    suspects = suspects.slice(0, suspects.indexOf(found));
  }
}

/** What is seen with some cars merged onto the base. What fails on the base by itself is not counted. */
export interface Observer {
  /** Whether they conflict or fail by themselves. */
  breaks: Probe;
  /** Null when the change passes behind them. Otherwise a text that is the same for the same trouble. */
  trouble(cars: Car[]): Promise<string | null>;
}

/** `cars` are those that it was tried behind, and `culprits` those at which the train broke without it. */
type Attempt = { cars: Car[]; culprits: Car[] } & (
  | { outcome: 'fits' | 'deferred' }
  | { outcome: 'misfits'; needs: Car[] }
);

/** Tries a change behind the train, which goes on without any car that breaks it. */
export async function tryPlace(ahead: Car[], parents: string[], observer: Observer): Promise<Attempt> {
  const culprits: Car[] = [];
  for (let cars = ahead; ; ) {
    const trouble = await observer.trouble(cars);
    if (trouble === null) return { outcome: 'fits', cars, culprits };

    const culprit = cars.length > 0 && (await observer.breaks(cars)) && (await bisect(cars, observer.breaks));
    if (!culprit) {
      const needs = await findNeeds(cars, parents, async (some) => (await observer.trouble(some)) === trouble);
      return { outcome: 'misfits', cars, culprits, needs };
    }
    culprits.push(culprit);
    if (withAncestors(cars, parents).includes(culprit)) return { outcome: 'deferred', cars, culprits };
    cars = withoutDescendants(cars, culprit.id);
  }
}

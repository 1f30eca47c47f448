import fc from 'fast-check';
import { expect, test } from 'vitest';
import { trainOf } from '../../../src/domain/train/plan-train.ts';
import { type Backlog, World } from './world.ts';

const backlogOf = (count: number, clashes: Backlog['clashes'] = []): Backlog => ({
  issues: Array.from({ length: count }, () => ({ after: [] })),
  clashes,
  onConflict: 'stack',
});
const parentsOf = (world: World) => trainOf(world.entries).map(({ car }) => car.parents.join());

/** Merges whichever is next and green, for as long as there is one. */
async function mergeAll(world: World) {
  for (await world.settle(); world.nextGreen; await world.settle()) {
    world.merge(world.nextGreen);
    expect(world.isBroken(world.base), world.base).toBe(false);
  }
}

test('changes that fit stay on the base, cost one more run each, and merge with no further push or run', async () => {
  const world = new World(backlogOf(20));
  await world.settle();
  expect(parentsOf(world)).toEqual(Array(20).fill(''));
  await mergeAll(world);
  expect(world.base.split(' ')).toHaveLength(21);
  expect(world.counts).toEqual({ adaptations: 0, pushes: 20, suiteRuns: 39 });
});

test('a change is stacked on just those that it needs', async () => {
  const world = new World(
    backlogOf(6, [
      ['2', '6'],
      ['4', '6'],
    ]),
  );
  await world.settle();
  expect(parentsOf(world).slice(0, 5)).toEqual(Array(5).fill(''));
  expect(parentsOf(world)[5]!.split(',').sort()).toEqual(['2', '4']);
});

test('eight changes that all clash are each adapted once, and each merge pushes one of them', async () => {
  const ids = ['1', '2', '3', '4', '5', '6', '7', '8'];
  const world = new World(
    backlogOf(
      8,
      ids.flatMap((a) => ids.filter((b) => b > a).map((b): [string, string] => [a, b])),
    ),
  );
  await world.settle();
  expect(world.counts).toMatchObject({ adaptations: 7, pushes: 8 });
  await mergeAll(world);
  expect(world.base.split(' ')).toHaveLength(9);
  expect(world.counts.pushes).toBe(15);
});

test('a push that breaks a member takes its green check, and the others go on without it', async () => {
  const world = new World(backlogOf(5, [['3', 'push']]));
  await world.settle();
  world.push('push');
  world.sync();
  expect(world.nextGreen).toBeNull();
  await world.settle();
  expect(trainOf(world.entries).map(({ car }) => car.id)).toEqual(['1', '2', '4', '5', '3']);
  expect(world.counts.adaptations).toBe(1);
});

test('a next pull request that cannot be moved makes way for the others', async () => {
  const world = new World(backlogOf(3, [['1', '2']]));
  await world.settle();
  const stacked = trainOf(world.entries).find(({ car }) => car.parents.length > 0)!.car;
  world.send(stacked.id, { type: 'pause' });
  await mergeAll(world);
  expect([...world.issues.values()].map(({ state }) => state).sort()).toEqual(['completed', 'completed', 'paused']);
  expect(trainOf(world.entries)).toEqual([]);
});

test('an issue that is planned anew in its turn, or whose recheck fails to run, holds up no other', async () => {
  const world = new World(backlogOf(4));
  const next = async (kind: string) => {
    for (world.sync(); !world.steps.some(({ step }) => step.kind === kind); world.sync())
      await world.run(world.steps[0]!);
    return world.steps.find(({ step }) => step.kind === kind)!;
  };
  world.send((await next('integrate')).id, { type: 'plan', snapshot: null, request: {} });
  await world.settle();
  expect(trainOf(world.entries)).toHaveLength(3);

  world.push('push');
  await world.run(await next('integrate'), true);
  await mergeAll(world);
  expect([...world.issues.values()].map(({ state }) => state).sort()).toEqual([
    'completed',
    'completed',
    'failed',
    'planned',
  ]);
});

const number = fc.integer({ min: 1, max: 7 });
const backlogs = fc.record({
  issues: fc
    .array(fc.record({ after: fc.oneof(fc.constant([]), fc.constant([]), fc.uniqueArray(number, { maxLength: 2 })) }), {
      minLength: 3,
      maxLength: 7,
    })
    .map((issues) => issues.map(({ after }, index) => ({ after: after.filter((other) => other <= index) }))),
  clashes: fc.array(
    fc.tuple(number.map(String), fc.oneof(number.map(String), fc.constantFrom('p', 'q'))).filter(([a, b]) => a !== b),
    { maxLength: 6 },
  ),
  onConflict: fc.constantFrom('stack', 'stack', 'stack', 'wait'),
});
const MOVES = [
  ...Array(14).fill('step'),
  'fail',
  'merge',
  'merge',
  'merge-any',
  'close',
  'push',
  'pause',
  'resume',
  'replan',
  'cancel',
];
const moves = fc.array(fc.tuple(fc.constantFrom(...MOVES), fc.nat(99)), { maxLength: 120, size: 'max' });

test('whatever fails, closes or merges: the next green pull request never breaks the base, and no issue waits for ever', async () => {
  const property = fc.asyncProperty(backlogs, moves, async (backlog, list) => {
    const world = new World(backlog);
    for (const [move, roll] of list) {
      const id = `${1 + (roll % backlog.issues.length)}`;
      const step = world.steps[roll % world.steps.length];
      const [next, any] = [world.nextGreen, trainOf(world.entries).find(({ car }) => car.id === id)?.car];
      if ((move === 'step' || move === 'fail') && step) await world.run(step, move === 'fail');
      else if (move === 'merge' && next) {
        world.merge(next);
        expect(world.isBroken(world.base), world.base).toBe(false);
      } else if (move === 'merge-any' && any?.base === 'root' && !world.isBroken(`${world.base} ${any.head}`))
        world.merge(any);
      else if (move === 'close') world.send(id, { type: 'pull-changed', number: 100 + Number(id), state: 'closed' });
      else if (move === 'push') world.push(roll % 2 ? 'p' : 'q');
      else if (move === 'pause' || move === 'resume') world.send(id, { type: move });
      else if (move === 'replan' && world.issues.get(id)!.phase === 'verifying') {
        world.send(id, { type: 'plan', snapshot: null, request: { auto: true } });
      } else if (move === 'cancel') world.send(id, { type: 'cancel', reason: 'Enough' });
      world.sync();
    }
    for (const id of world.issues.keys()) world.send(id, { type: 'resume' });
    await mergeAll(world);
    expect([...world.issues.values()].map(({ state }) => state)).toEqual(backlog.issues.map(() => 'completed'));
  });
  await fc.assert(property, { seed: 5, numRuns: 50, endOnFailure: true });
});

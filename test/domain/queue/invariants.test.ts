import fc from 'fast-check';
import { expect, test } from 'vitest';
import { pathsOverlap } from '../../../src/domain/paths.ts';
import { formQueue } from '../../../src/domain/queue/form-queue.ts';
import type { QueueEntry } from '../../../src/domain/queue/queue-entry.ts';
import { entry, IN_REVIEW } from './entries.ts';

const RUNS = { seed: 3, numRuns: 300 };
const form = (entries: QueueEntry[]) => formQueue(entries, { unfinished: new Map(), paused: false });
const seldom = <T>(item: fc.Arbitrary<T>) =>
  fc.oneof(
    fc.constant([]),
    fc.constant([]),
    item.map((one) => [one]),
  );

const spec = fc.record({
  priority: fc.integer({ min: 2, max: 4 }),
  rank: fc.nat(5),
  files: fc.uniqueArray(
    fc.record({
      path: fc.constantFrom('a', 'a/b.ts', 'src/c.ts', 'src/d.ts', 'src/e/f.ts', 'g.md'),
      action: fc.constantFrom('modify', 'modify', 'modify', 'create', 'delete'),
    }),
    { maxLength: 2, selector: ({ path }) => path },
  ),
  scopes: seldom(fc.constantFrom('src/**', 'src/e/*.ts', '**/*.md')),
  models: seldom(fc.constantFrom('User', 'Order')),
  onConflict: fc.constantFrom('stack', 'stack', 'stack', 'wait'),
  needs: seldom(fc.integer({ min: 1, max: 10 })),
  verdicts: seldom(
    fc.record({
      issue: fc.integer({ min: 1, max: 10 }).map((n) => `I${n}`),
      severity: fc.constantFrom('low', 'high'),
      reason: fc.constant('design'),
      first: fc.constantFrom('this', 'other', 'unclear'),
    }),
  ),
});

const backlogs = (cycles: boolean) =>
  fc.array(spec, { minLength: 2, maxLength: 10 }).map((specs) =>
    specs.map(({ needs, models, verdicts, ...fields }, i) =>
      entry(i + 1, {
        ...fields,
        after: needs.filter((n) => cycles || n <= i).map((n) => `#${n}`),
        touches: { apis: [], models, packages: [] },
        comparison: { conflicts: verdicts },
      }),
    ),
  );

function collide(a: QueueEntry, b: QueueEntry) {
  const paths = ({ files, scopes }: QueueEntry) => [...files.map(({ path }) => path), ...scopes];
  const names = (x: QueueEntry, y: QueueEntry) =>
    x.after.includes(y.label) || x.comparison!.conflicts.some(({ issue }) => issue === y.id);
  return (
    paths(a).some((x) => paths(b).some((y) => pathsOverlap(x, y))) ||
    a.touches.models.some((model) => b.touches.models.includes(model)) ||
    names(a, b) ||
    names(b, a)
  );
}

test('the queue does not depend on the order of its input', () => {
  const shuffled = backlogs(true).chain((all) =>
    fc.tuple(fc.constant(all), fc.shuffledSubarray(all, { minLength: all.length })),
  );
  fc.assert(
    fc.property(shuffled, ([a, b]) => {
      expect(form(b)).toEqual(form(a));
    }),
    RUNS,
  );
});

test('dependencies come first, and with on_conflict: wait colliding issues never share a group', () => {
  fc.assert(
    fc.property(backlogs(false), (backlog) => {
      const entries = backlog.map((one) => ({ ...one, onConflict: 'wait' as const }));
      const { items } = form(entries);
      const position = ({ id }: QueueEntry) => items.findIndex((item) => item.id === id);
      for (const a of entries) {
        for (const b of entries.filter((b) => position(b) > position(a) && collide(a, b))) {
          expect(a.after).not.toContain(b.label);
          expect(items[position(b)]!.group).toBeGreaterThan(items[position(a)]!.group);
        }
      }
    }),
    RUNS,
  );
});

test('merging in queue order empties the queue, and work starts on all that it depends on', () => {
  fc.assert(
    fc.property(backlogs(false), fc.infiniteStream(fc.nat(99)), (backlog, dice) => {
      let entries = structuredClone(backlog);
      const byId = (id: string) => entries.find((one) => one.id === id)!;
      for (let turn = 0; entries.length > 0; turn++) {
        expect(turn).toBeLessThan(3 * backlog.length);
        const { items } = form(entries);
        for (const { id, stage, placement } of items) {
          if (stage !== 'waiting') expect(placement.kind).toBe('go');
          if (placement.kind !== 'go') continue;
          if (stage !== 'waiting') continue;
          const needed = entries.filter(({ label }) => byId(id).after.includes(label)).map((one) => one.id);
          expect(placement.parents).toEqual(expect.arrayContaining(needed));
          Object.assign(byId(id), { stage: 'running', parents: placement.parents.map((id) => ({ id, changeId: '' })) });
        }
        const head = byId(items[0]!.id);
        const moves = entries.filter((one) => one.stage === 'running' || (one === head && one.stage === 'in-review'));
        const moved = moves[dice.next().value % moves.length];
        if (moved?.stage === 'running') Object.assign(moved, IN_REVIEW);
        else if (moved) entries = entries.filter((one) => one !== moved);
        else {
          // Nothing runs, so the head must be a question, which a maintainer answers by cancelling.
          expect(items[0]!.placement.kind).toBe('ask');
          entries = entries.filter((one) => one !== head);
        }
      }
    }),
    RUNS,
  );
});

import { formQueue } from '../src/domain/queue/form-queue.ts';
import type { QueueEntry } from '../src/domain/queue/queue-entry.ts';
import { entry, IN_REVIEW } from '../test/domain/queue/entries.ts';

const SMALL = 500;
const LARGE = 5000;
const ROUNDS = 9;

/** Half of the issues share one file. The rest of the mix brings in every other rule of the queue. */
function backlog(size: number): QueueEntry[] {
  return Array.from({ length: size }, (_, index) => {
    const number = index + 1;
    const every = <Item>(step: number, item: Item): Item[] => (number % step === 0 ? [item] : []);
    const module = `module-${number % (size / 10)}`;
    return entry(number, {
      ...(number % 97 === 0 ? IN_REVIEW : {}),
      priority: 1 + ((number * 7) % 5),
      after: every(6, `#${number - 5}`),
      files: [
        { path: `src/${module}/part-${number % 7}.ts`, action: number % 53 === 0 ? 'delete' : 'modify' },
        { path: `test/${module}/case-${number}.test.ts`, action: 'create' },
        ...every(2, { path: 'src/index.ts', action: 'modify' } as const),
      ],
      scopes: [...every(3, `test/${module}/**`), ...every(101, '**/*.test.ts')],
      touches: {
        apis: every(4, `GET /${module}`),
        models: every(41, `Table${number % 20}`),
        packages: every(31, `library-${number % 9}@${number % 2}.0.0`),
      },
      comparison: {
        conflicts: every(9, {
          issue: `I${number - 4}`,
          severity: 'medium',
          reason: 'one design',
          first: 'this',
        } as const),
      },
    });
  });
}

function millisecondsToForm(entries: QueueEntry[]): number {
  const start = performance.now();
  const { items } = formQueue(entries, { unfinished: new Map(), paused: false });
  const elapsed = performance.now() - start;
  if (items.length !== entries.length) throw new Error(`The queue holds ${items.length} of ${entries.length} issues.`);
  return elapsed;
}

function median(times: number[]): number {
  return Math.round(times.toSorted((a, b) => a - b)[Math.floor(times.length / 2)]! * 10) / 10;
}

/** The median time to form a queue of 500 issues and one of 5,000. The sizes alternate, so both meet the same load. */
export function benchQueue(): { small_ms: number; large_ms: number } {
  const [small, large] = [backlog(SMALL), backlog(LARGE)];
  const rounds = Array.from({ length: ROUNDS }, () => ({
    small: millisecondsToForm(small),
    large: millisecondsToForm(large),
  }));
  return {
    small_ms: median(rounds.map((round) => round.small)),
    large_ms: median(rounds.map((round) => round.large)),
  };
}

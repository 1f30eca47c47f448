import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { StepJob } from '../../schemas/job.ts';
import { nextInTurn } from '../../src/domain/fair-share.ts';
import { Simulation } from './simulation.ts';

const graphs = fc
  .array(
    fc.record({
      earlier: fc.uniqueArray(fc.nat(11), { maxLength: 3 }),
      files: fc.uniqueArray(fc.constantFrom('a', 'b', 'c', 'd', 'e', 'f'), { maxLength: 2 }),
      minutes: fc.integer({ min: 1, max: 30 }),
    }),
    { minLength: 1, maxLength: 12 },
  )
  .map((tasks) =>
    tasks.map(({ earlier, files, minutes }, index) => ({
      id: `T${index}`,
      title: 'Task',
      depends_on: earlier.filter((other) => other < index).map((other) => `T${other}`),
      files: files.map((path) => ({ path })),
      estimated_minutes: minutes,
    })),
  );

const idOf = ({ step }: StepJob) => (step.kind === 'task' ? step.task : '');

test('for any graph and finishing order: dependencies first, no overlap, no idle slot, and an end', () => {
  const limits = fc.integer({ min: 1, max: 4 });
  const property = fc.property(
    graphs,
    limits,
    limits,
    fc.infiniteStream(fc.nat(99)),
    (tasks, concurrency, slots, dice) => {
      const simulation = new Simulation(tasks, { concurrency }).trigger();
      simulation.run(({ step }) => step.kind === 'task');
      const running: StepJob[] = [];
      const runs = () => simulation.issue.execution!.tasks;
      const isDone = (id: string) =>
        runs().some(({ task, state: { status } }) => task.id === id && status === 'completed');
      const taskOf = (job: StepJob) => tasks.find(({ id }) => id === idOf(job))!;
      for (;;) {
        for (let [job] = simulation.waiting; job && idOf(job) && running.length < slots; [job] = simulation.waiting) {
          expect(taskOf(job).depends_on.filter((id) => !isDone(id))).toEqual([]);
          const inUse = running.flatMap((other) => taskOf(other).files.map(({ path }) => path));
          expect(taskOf(job).files.filter(({ path }) => inUse.includes(path))).toEqual([]);
          simulation.start(job);
          running.push(job);
        }
        const ready = runs().filter(
          ({ task, state: { status } }) => status === 'pending' && task.depends_on.every(isDone),
        );
        expect(running.length).toBe(Math.min(slots, concurrency, running.length + ready.length));
        if (running.length === 0) break;
        const roll = dice.next().value;
        const [job] = running.splice(roll % running.length, 1);
        const failure = {
          kind: 'task-failed',
          error: 'no',
          evidence: null,
          conversation: null,
          builtOn: 0,
          patch: null,
        } as const;
        simulation.finish(job!, roll > 89 ? failure : undefined);
      }
      simulation.run();
      const unfinished = runs().filter(({ state: { status } }) => status !== 'completed');
      expect(unfinished.filter(({ state: { status } }) => status !== 'failed' && status !== 'skipped')).toEqual([]);
      expect(simulation.issue.state).toBe(unfinished.length > 0 ? 'failed' : 'in-review');
    },
  );
  fc.assert(property, { seed: 7, numRuns: 60 });
});

test('the task with the longest remaining path is offered first', () => {
  const simulation = new Simulation([
    { id: 'long', title: 'x', estimated_minutes: 15 },
    { id: 'opens', title: 'x', estimated_minutes: 1 },
    { id: 'opened', title: 'x', estimated_minutes: 20, depends_on: ['opens'] },
  ]).trigger();
  simulation.run(({ step }) => step.kind === 'task');
  expect(simulation.waiting.map(idOf)).toEqual(['opens', 'long']);
});

const contender = { repositoryId: 'a', priority: 3, createdAt: 1, planning: false, ready: 1, running: 0 };

test('a free slot goes to the repository that holds the fewest', () => {
  const quiet = { ...contender, repositoryId: 'b', priority: 5, createdAt: 9 };
  expect(nextInTurn([{ ...contender, priority: 1, running: 2 }, quiet])).toBe(quiet);
});

test('neither planning nor execution starves the other', () => {
  const [planning, executing] = [{ ...contender, planning: true, createdAt: 9 }, contender];
  expect(nextInTurn([{ ...executing, running: 3 }, planning])).toBe(planning);
  expect(nextInTurn([{ ...planning, running: 3 }, executing])).toBe(executing);
  expect(nextInTurn([{ ...contender, ready: 0 }])).toBeNull();
});

import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { EventBody, StepResult } from '../../schemas/event.ts';
import type { StepJob } from '../../schemas/job.ts';
import { evidence, Simulation, snapshot } from './simulation.ts';

const failed = { item: 'check test', expected: 'passes', actual: 'fails', log: '' };
const request = { key: 'k', source: 'command' as const, text: 'Change it', threads: [], failures: [] };
const isTask = ({ step }: StepJob) => step.kind === 'task';
const stepsOf = ({ jobs }: Simulation) => jobs.flatMap((job) => (job.kind === 'step' ? job.step.kind : []));

function inReview(config = {}) {
  const simulation = new Simulation(undefined, config).trigger();
  simulation.run();
  simulation.jobs = [];
  return simulation;
}

test('a second trigger starts nothing more', () => {
  const simulation = new Simulation().trigger().trigger();
  simulation.run();
  simulation.trigger();
  expect(stepsOf(simulation)).toEqual(['plan', 'prepare', 'task', 'verify', 'publish']);
});

test('the late result of a runner that was taken over, or cancelled, is ignored', () => {
  const simulation = new Simulation().trigger();
  const job = simulation.run(isTask)!;
  simulation.start(job, 'dead');
  simulation.start(job, 'alive');
  expect(simulation.start(job, 'woken', 0)).toMatch(/taken over/);
  expect(simulation.finish(job, undefined, 'dead')).toMatch(/taken over/);
  simulation.send({ type: 'cancel', reason: 'Enough' });
  expect(simulation.finish(job, undefined, 'alive')).toMatch(/cancelled/);
  expect(simulation.issue.execution?.branchState?.changes).toEqual([]);
});

test('an approval cannot take a plan that is newer than it', () => {
  const simulation = new Simulation().trigger(false);
  simulation.run();
  const seenAt = simulation.now;
  simulation.send({ type: 'plan', snapshot: null, request: { guidance: 'Smaller' } });
  simulation.run();
  expect(simulation.send({ type: 'approve', solution: null, seenAt })).toMatch(/Version 2/);
  expect(simulation.issue).toMatchObject({ state: 'planned', feedback: [{ kind: 'rejection', text: 'Smaller' }] });
});

test('failures on the combined head become repair tasks until the rounds run out, which is a failure', () => {
  const simulation = new Simulation(undefined, { repair_rounds: 2 }).trigger();
  simulation.run(undefined, ({ step }) =>
    step.kind === 'verify' ? { kind: 'verified', evidence: evidence([failed]) } : undefined,
  );
  expect(simulation.issue.execution?.tasks.map(({ task }) => task.id)).toEqual(['T1', 'repair-1', 'repair-2']);
  expect(simulation.issue.suspension?.reason).toMatch(/2 of 2 repair rounds: check test/);
  simulation.send({ type: 'retry' });
  simulation.run();
  expect(simulation.issue.state).toBe('in-review');
});

test('a revision that fails verification is not pushed onto a sound pull request', () => {
  const simulation = inReview({ repair_rounds: 0 });
  simulation.send({ type: 'revise', request, head: null });
  simulation.run(undefined, ({ step }) =>
    step.kind === 'verify' ? { kind: 'verified', evidence: evidence([failed]) } : undefined,
  );
  expect(stepsOf(simulation)).toEqual(['prepare', 'task', 'verify']);
  expect(simulation.issue.state).toBe('failed');
});

test('failing CI gets five revisions, then one notice', () => {
  const simulation = inReview();
  for (let failure = 0; failure < 7; failure++) {
    const head = simulation.issue.execution!.branchState!.remoteHead;
    simulation.send({
      type: 'revise',
      request: { ...request, key: `${failure}`, source: 'ci', failures: [failed] },
      head,
    });
    simulation.run();
  }
  expect(stepsOf(simulation).filter((kind) => kind === 'task')).toHaveLength(5);
  expect(simulation.jobs.filter(({ kind }) => kind === 'notify')).toMatchObject([{ key: 'revision-limit' }]);
});

test('the discovery board keeps the newest note of a type and key, within its bound', () => {
  const simulation = new Simulation().trigger();
  const job = simulation.run(isTask)!;
  simulation.start(job);
  const notes = Array.from({ length: 60 }, (_, n) => ({ type: 'convention', key: `k${n}`, note: 'old' }));
  const discoveries = [...notes, { type: 'Convention', key: 'K59', note: 'new' }];
  const answer = { status: 'done' as const, findings: 'x'.repeat(900), caveats: [], discoveries, replies: [] };
  simulation.finish(job, { ...(simulation.resultOf(job) as Extract<StepResult, { kind: 'task-done' }>), answer });
  const { execution } = simulation.issue;
  expect(execution?.discoveries).toHaveLength(40);
  expect(execution?.discoveries.slice(-2).map(({ note }) => note)).toEqual(['old', 'new']);
  expect(execution?.tasks[0]?.findings).toHaveLength(500);
});

test("approval: auto approves the plan, unless it rests on an outsider's unreviewed text", () => {
  const states = [false, true].map((unreviewed) => {
    const simulation = new Simulation(undefined, { approval: 'auto' });
    simulation.send({ type: 'trigger', snapshot: { ...snapshot, unreviewed }, auto: false });
    simulation.run();
    return simulation.issue.state;
  });
  expect(states).toEqual(['in-review', 'planned']);
});

test("a person's push gets its check after an update failed, and after a revision did", () => {
  const suspension = { kind: 'failed', cause: 'error', reason: 'Conflicts' } as const;
  const conflicted = inReview();
  conflicted.send({ type: 'update', reason: 'conflict' });
  conflicted.run(undefined, () => ({ kind: 'suspended', suspension }));
  const unsound = inReview({ repair_rounds: 0 });
  unsound.send({ type: 'revise', request, head: null });
  unsound.run(undefined, ({ step }) =>
    step.kind === 'verify' ? { kind: 'verified', evidence: evidence([failed]) } : undefined,
  );

  for (const simulation of [conflicted, unsound]) {
    expect(simulation.issue.state).toBe('failed');
    simulation.send({ type: 'branch-pushed', head: 'theirs' });
    expect(simulation.issue.execution?.branchState?.changes).toEqual([]);
    simulation.run();
    expect(simulation.issue).toMatchObject({ state: 'in-review', execution: { publication: { serial: 2 } } });
  }
});

test('a branch that turns out to hold a commit of a person is checked again, and takes a new place in the train', () => {
  const simulation = new Simulation().trigger();
  const job = simulation.run(({ step }) => step.kind === 'publish')!;
  simulation.start(job);
  simulation.finish(job, { kind: 'diverged' });
  const withTheirs = { ...evidence(), tree: 'theirs' };
  simulation.run(undefined, ({ step }) =>
    step.kind === 'verify' ? { kind: 'verified', evidence: withTheirs } : undefined,
  );
  expect(simulation.issue).toMatchObject({ state: 'in-review', execution: { train: { test: { subject: 'theirs' } } } });
});

test('a pull request that was merged into a dead end gets a new one, and completes nothing', () => {
  const simulation = inReview();
  simulation.send({ type: 'pull-changed', number: 2, state: 'merged', target: 'swell/0-parent', deadEnd: true });
  expect(simulation.issue).toMatchObject({ state: 'executing', pull: null });
  simulation.run();
  expect(simulation.issue).toMatchObject({ state: 'in-review', pull: { state: 'open' } });
});

test('cancel and retry lead from an unwanted further plan back to the open pull request', () => {
  const simulation = inReview();
  simulation.send({ type: 'plan', snapshot: null, request: {} });
  simulation.run();
  simulation.send({ type: 'cancel', reason: 'Not that' });
  simulation.send({ type: 'retry' });
  simulation.run();
  expect([simulation.issue.state, stepsOf(simulation)]).toEqual(['in-review', ['plan', 'prepare']]);
});

test("closing a cancelled issue's pull request forms the queue anew, for what is stacked on it", () => {
  const simulation = inReview();
  simulation.send({ type: 'cancel', reason: 'Enough' });
  simulation.jobs = [];
  simulation.send({ type: 'pull-changed', number: 2, state: 'closed' });
  expect(simulation.jobs.map(({ kind }) => kind)).toContain('queue');
});

const COMMANDS: EventBody[] = [
  ...(['pause', 'resume', 'retry', 'dequeue', 'verify', 'compact'] as const).map((type) => ({ type })),
  { type: 'cancel', reason: 'Enough' },
  { type: 'trigger', snapshot, auto: false },
  { type: 'plan', snapshot, request: {} },
  { type: 'plan', snapshot: null, request: { supplement: true, auto: true } },
  { type: 'run', snapshot, guidance: '', seenAt: 1e9 },
  { type: 'approve', solution: null, seenAt: 1e9 },
  { type: 'revise', request, head: null },
  { type: 'update', reason: 'asked' },
  { type: 'branch-pushed', head: 'theirs' },
  { type: 'pull-changed', number: 2, state: 'closed' },
  { type: 'pull-changed', number: 2, state: 'open' },
];

test('after any commands at any moments, resume and approve still lead to a pull request', () => {
  const moves = fc.array(fc.oneof(fc.constantFrom(...COMMANDS), fc.constantFrom('start', 'finish', 'finish', 'all')), {
    maxLength: 25,
    size: 'max',
  });
  const property = fc.property(moves, (list) => {
    const tasks = [
      { id: 'A', title: 'x' },
      { id: 'B', title: 'x', depends_on: ['A'] },
    ];
    const simulation = new Simulation(tasks).trigger();
    const running: StepJob[] = [];
    for (const move of list) {
      const [job] = simulation.waiting;
      if (typeof move !== 'string') simulation.send(move);
      else if (move === 'all') simulation.run();
      else if (move === 'finish' && running.length > 0) simulation.finish(running.shift()!);
      else if (job && simulation.start(job) === null) running.push(job);
    }
    for (const job of running) simulation.finish(job);
    simulation.send({ type: 'resume' });
    simulation.run();
    simulation.send({ type: 'approve', solution: null, seenAt: 1e9 });
    simulation.run();
    expect(simulation.issue).toMatchObject({ state: 'in-review', active: [], pull: { state: 'open' } });
    expect(simulation.issue.execution?.branchState?.changes).toEqual([]);
    expect(simulation.issue.execution?.tasks.filter(({ state }) => state.status !== 'completed')).toEqual([]);
  });
  fc.assert(property, { seed: 11, numRuns: 300 });
});

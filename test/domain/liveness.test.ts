import { expect, test } from 'vitest';
import type { EventBody, StepResult } from '../../schemas/event.ts';
import type { Suspension } from '../../schemas/issue.ts';
import type { StepJob } from '../../schemas/job.ts';
import { backOff } from '../../src/domain/back-off.ts';
import { awaitedBy, owedJobs } from '../../src/domain/liveness.ts';
import { statusText } from '../../src/render/status-text.ts';
import { view } from '../render/samples.ts';
import { seededRandom } from '../support/github/transport/random.ts';
import { evidence, Simulation, snapshot } from './simulation.ts';

const [SEEDS, MOVES] = [Number(process.env.SEEDS ?? 30), 150];
const TASKS = [
  { id: 'T1', title: 'One', files: [{ path: 'a' }] },
  { id: 'T2', title: 'Two', files: [{ path: 'b' }] },
  { id: 'T3', title: 'Three', depends_on: ['T1'], checkpoint: true },
];
const FAILURE = { item: 'check test', expected: 'passes', actual: 'fails', log: '' };
const CONVERSATION = { id: 'c', host: 'local', costUsd: 0, contextTokens: 0 };

type Pick = <T>(...options: T[]) => T;

function outsideEvent({ now, issue }: Simulation, pick: Pick): EventBody {
  const source = pick(...(['review', 'command', 'ci'] as const));
  const request = { key: `key-${now}`, source, text: 'Change it', threads: [], failures: [] };
  return pick<EventBody>(
    { type: 'trigger', snapshot, auto: pick(true, false) },
    { type: 'plan', snapshot: null, request: { from: pick('plan.md', null), supplement: pick(true, false) } },
    { type: 'approve', solution: null, seenAt: now },
    { type: 'approve', solution: null, seenAt: now },
    { type: 'run', snapshot: null, guidance: pick('', 'Otherwise'), seenAt: now },
    { type: pick('pause', 'dequeue', 'verify', 'compact' as const) },
    { type: pick('resume', 'retry' as const) },
    { type: pick('resume', 'retry' as const) },
    pick<EventBody>({ type: 'cancel', reason: 'No' }, { type: 'woken', early: true }),
    { type: 'reply', text: 'Yes', maintainer: pick(true, false) },
    pick<EventBody>(
      { type: 'ask', key: `ask-${now}`, text: 'Why?', thread: 1, onPull: false, snapshot: null },
      { type: 'amend', key: `amend-${now}`, task: pick('T1', 'T3'), text: 'Ask for more', thread: 1 },
    ),
    { type: 'revise', request, head: issue.execution?.branchState?.remoteHead ?? null },
    pick<EventBody>({ type: 'update', reason: 'asked' }, { type: 'branch-pushed', head: `pushed-${now}` }),
    { type: 'pull-changed', number: 2, state: pick('open', 'open', 'closed' as const) },
  );
}

function mishap(simulation: Simulation, { step }: StepJob, pick: Pick): StepResult {
  const [reason, until] = ['Bad luck', simulation.now + 5];
  const suspension = pick<Suspension>(
    { kind: 'waiting', cause: pick('model', 'network', 'budget' as const), reason, until },
    { kind: 'paused', cause: 'model', reason, until },
    { kind: 'paused', cause: pick('budget', 'environment' as const), reason },
    { kind: 'failed', cause: 'error', reason },
  );
  const progress = { conversation: CONVERSATION, builtOn: 0, patch: 'patch' };
  const questions = [{ question: 'Which?', options: [], recommended: '' }];
  const own: Partial<Record<typeof step.kind, StepResult[]>> = {
    plan: [
      { kind: 'asked', policy: simulation.policy, questions },
      { kind: 'concluded', policy: simulation.policy, conclusion: { kind: 'answered', text: reason } },
    ],
    task: [
      { kind: 'task-failed', error: reason, evidence: null, ...progress },
      { kind: 'task-blocked', question: 'Which?', ...progress },
      {
        kind: 'task-blocked',
        question: 'Amend?',
        amendment: { reason, criteria: [{ text: `${until}` }] },
        ...progress,
      },
    ],
    verify: [{ kind: 'verified', evidence: evidence([FAILURE]) }],
    publish: [{ kind: 'diverged' }],
  };
  return pick<StepResult>({ kind: 'suspended', suspension }, ...(own[step.kind] ?? []));
}

function violation(simulation: Simulation): string | null {
  const { issue, jobs } = simulation;
  const awaited = awaitedBy(issue);
  if (awaited === null) return 'it waits for nothing';
  const queued = new Set(jobs.map((job) => JSON.stringify({ ...job, weight: 0 })));
  if (!owedJobs(issue).every((job) => queued.has(JSON.stringify({ ...job, weight: 0 })))) return 'a job is missing';
  return awaited === 'person' && !/\/swell|Reply in a comment/.test(statusText({ ...view(), issue }))
    ? 'it shows nothing to do'
    : null;
}

/** Gives the states that the issue went through. */
function wander(seed: number): string[] {
  const random = seededRandom(seed);
  const pick: Pick = (...options) => options[Math.floor(random() * options.length)]!;
  const simulation = new Simulation(TASKS, { concurrency: pick(1, 2), repair_rounds: 1 }).trigger();
  const trail: string[] = [];
  const send = simulation.send.bind(simulation);
  simulation.send = (body) => {
    const refusal = send(body);
    if (refusal === null) trail.push(`${JSON.stringify(body).slice(0, 130)} → ${simulation.issue.state}`);
    const found = violation(simulation);
    if (found) throw new Error(`Seed ${seed}: ${found} after\n${trail.slice(-12).join('\n')}`);
    return refusal;
  };

  for (let move = 0; move < MOVES; move++) {
    const { issue } = simulation;
    const active = pick(...issue.active);
    const job = simulation.jobs.find(
      (each): each is StepJob => each.kind === 'step' && each.attempt === active?.attempt,
    );
    if (random() < (job ? 0.15 : 0.6)) simulation.send(outsideEvent(simulation, pick));
    else if (job && (active.lease === null || random() < 0.05)) simulation.start(job);
    else if (job) simulation.finish(job, random() < 0.2 ? mishap(simulation, job, pick) : undefined);
    else if (awaitedBy(issue) === 'time') simulation.send({ type: 'woken', early: false });
    else if (awaitedBy(issue) === 'queue') {
      // Alone in its repository, it has nobody to wait for.
      simulation.run(() => true);
      if (awaitedBy(simulation.issue) === 'queue')
        throw new Error(`Seed ${seed}: the queue passes it by after\n${trail.slice(-12).join('\n')}`);
    }
  }
  return trail.map((line) => line.split(' → ')[1]!);
}

test('no sequence of commands, results, faults and takeovers leaves an issue with nothing to wait for', () => {
  const states = new Set(Array.from({ length: SEEDS }, (_, seed) => wander(seed + 1)).flat());
  expect([...states]).toEqual(
    expect.arrayContaining(['needs-input', 'planned', 'in-review', 'waiting', 'paused', 'cancelled', 'failed']),
  );
});

test('an issue that works and has no step has stalled', () => {
  const simulation = new Simulation().trigger();
  simulation.run(({ step }) => step.kind === 'task');
  expect(awaitedBy(simulation.issue)).toBe('job');
  expect(awaitedBy({ ...simulation.issue, active: [] })).toBeNull();
});

test('a back-off grows with the length of the fault, up to five minutes, and jitter only shortens it', () => {
  const waits = [0, 60_000, 3600_000].map((now) => backOff(0, now, 0) - now);
  expect(waits).toEqual([5000, 30_000, 300_000]);
  expect(backOff(0, 0, 0.5)).toBe(4375);
});

function reviewed() {
  const simulation = new Simulation().trigger();
  simulation.run();
  const request = { key: 'review', source: 'review' as const, text: 'Change it', threads: [], failures: [] };
  simulation.send({ type: 'revise', request, head: null });
  return simulation;
}

function replan(simulation: Simulation, supplement: boolean) {
  simulation.send({ type: 'plan', snapshot: null, request: { from: 'plan.md', supplement } });
  const job = simulation.waiting.find(({ step }) => step.kind === 'plan')!;
  simulation.start(job);
  simulation.finish(job);
  simulation.send({ type: 'approve', solution: null, seenAt: simulation.now });
}

const servedReviews = ({ issue }: Simulation) =>
  issue.execution!.tasks.filter(({ state }) => state.status === 'completed').flatMap(({ requests }) => requests);

test('a review is served although a new plan was approved meanwhile', () => {
  const simulation = reviewed();
  replan(simulation, false);
  simulation.run();
  expect(servedReviews(simulation)).toMatchObject([{ key: 'review' }]);
});

test('a revision that failed under a supplement runs again on retry', () => {
  const simulation = reviewed();
  replan(simulation, true);
  const failed = {
    kind: 'task-failed',
    error: 'No',
    evidence: null,
    conversation: null,
    builtOn: 0,
    patch: null,
  } as const;
  simulation.run(undefined, ({ step }) => (step.kind === 'task' ? failed : undefined));
  expect(simulation.issue.state).toBe('failed');
  simulation.send({ type: 'retry' });
  simulation.run();
  expect(simulation.issue.state).toBe('in-review');
  expect(servedReviews(simulation)).toMatchObject([{ key: 'review' }]);
});

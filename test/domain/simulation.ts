import { Config } from '../../schemas/config.ts';
import type { EventBody, StepResult } from '../../schemas/event.ts';
import type { Failure } from '../../schemas/evidence.ts';
import { Issue } from '../../schemas/issue.ts';
import type { Job, StepJob } from '../../schemas/job.ts';
import { Plan } from '../../schemas/plan.ts';
import { advance } from '../../src/domain/advance.ts';
import { isQueued, queueEntry } from '../../src/domain/queue/queue-entry.ts';
import { planTrain } from '../../src/domain/train/plan-train.ts';

export const snapshot = {
  title: 'Do it',
  body: '',
  author: 'ada',
  labels: [],
  comments: [],
  blockedBy: [],
  unreviewed: false,
};
export const evidence = (failures: Failure[] = []) => ({
  tree: 't',
  checks: [],
  criteria: [],
  failures,
  flags: [],
  redGreen: null,
  refusedHosts: [],
});

/** One issue driven through `advance` by hand, with honest results for every step unless told otherwise. */
export class Simulation {
  issue = Issue.parse({
    id: 'ISS-1',
    phase: 'registered',
    repositoryId: 'github:1',
    number: 1,
    createdAt: 0,
    updatedAt: 0,
    snapshot,
  });
  jobs: Job[] = [];
  now = 0;
  readonly plan: Plan;
  readonly policy;
  readonly #builtOn = new Map<number, number>();

  constructor(tasks: object[] = [{ id: 'T1', title: 'One' }], config: object = {}) {
    this.plan = Plan.parse({ tasks });
    const commands = { setup: null, checks: [], detected: [] };
    this.policy = { config: Config.parse(config), commands, baseBranch: 'main', commit: 'base' };
  }

  send(body: EventBody) {
    const { issue, jobs, refusal } = advance(this.issue, { ...body, at: ++this.now, actor: 'ada' });
    // Through JSON and the schema, as the store does.
    this.issue = Issue.parse(JSON.parse(JSON.stringify(issue)));
    this.jobs.push(...jobs);
    return refusal;
  }

  /** The steps that a runner could take now, in the order that it would. */
  get waiting() {
    const open = this.issue.active.filter(({ lease }) => lease === null).map(({ attempt }) => attempt);
    const steps = this.jobs.filter((job): job is StepJob => job.kind === 'step' && open.includes(job.attempt));
    return steps.sort((one, other) => other.weight - one.weight);
  }

  start({ attempt }: StepJob, lease = 'runner', fetchedAt = this.now) {
    this.#builtOn.set(attempt, this.issue.execution?.branchState?.changes.length ?? 0);
    return this.send({ type: 'step-started', attempt, lease, fetchedAt });
  }

  finish(job: StepJob, result: StepResult = this.resultOf(job), lease = 'runner') {
    return this.send({ type: 'step-finished', attempt: job.attempt, lease, result });
  }

  resultOf({ step, attempt }: StepJob): StepResult {
    const { policy, issue } = this;
    if (step.kind === 'plan') return { kind: 'planned', base: 'base', policy, solutions: [this.plan], notes: [] };
    if (step.kind === 'ask') {
      return issue.inquiries.find(({ key }) => key === step.key)?.task
        ? { kind: 'worded', amendment: { reason: '', criteria: [{ text: step.key }] } }
        : { kind: 'answered', conclusion: { kind: 'answered', text: 'Because' } };
    }
    if (step.kind === 'prepare') return { kind: 'prepared', policy };
    if (step.kind === 'verify') return { kind: 'verified', evidence: evidence() };
    if (step.kind === 'update') return { kind: 'updated', commits: issue.execution!.branchState };
    if (step.kind === 'compact') return { kind: 'compacted', conversations: [] };
    if (step.kind !== 'task') {
      const pull = { number: 2, url: '', state: 'open' as const };
      return { kind: 'published', commit: `head-${attempt}`, files: [], pull };
    }
    const planned = this.plan.tasks.find(({ id }) => id === step.task)?.files ?? [];
    const files = planned.map(({ path }) => ({ path, status: 'modified' as const, additions: 1, deletions: 0 }));
    return {
      kind: 'task-done',
      change: { patch: step.task, message: '', at: 0, files, merges: null, restated: false },
      answer: { status: 'done', findings: '', caveats: [], discoveries: [], replies: [] },
      evidence: evidence(),
      conversation: null,
      builtOn: this.#builtOn.get(attempt) ?? 0,
    };
  }

  /** Runs steps, and lets the queue say go, until `stop` holds or nothing is left. */
  run(stop: (job: StepJob) => boolean = () => false, resultOf?: (job: StepJob) => StepResult | undefined) {
    for (let steps = 0; steps < 200; steps++) {
      if (this.issue.state === 'queued')
        this.send({ type: 'placed', placement: { kind: 'go', stackOn: null, parents: [] } });
      this.#joinTrain();
      const [job] = this.waiting;
      if (!job || stop(job)) return job;
      this.start(job);
      this.finish(job, resultOf?.(job));
    }
    throw new Error('The issue never came to rest');
  }

  /** As the only member of its train. */
  #joinTrain() {
    const entries = isQueued(this.issue) ? [queueEntry(this.issue)] : [];
    const facts = {
      base: 'base',
      baseTree: 'base',
      nextConflicts: false,
      landed: new Set<string>(),
      absent: new Set<string>(),
    };
    for (const { event } of planTrain(entries, facts)) this.send(event);
  }

  trigger(auto = true) {
    this.send({ type: 'trigger', snapshot, auto });
    return this;
  }
}

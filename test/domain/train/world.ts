import { Config } from '../../../schemas/config.ts';
import type { EventBody, StepResult } from '../../../schemas/event.ts';
import { Issue } from '../../../schemas/issue.ts';
import type { Step } from '../../../schemas/job.ts';
import { Plan } from '../../../schemas/plan.ts';
import type { Car, TrainPlace } from '../../../schemas/train.ts';
import { advance } from '../../../src/domain/advance.ts';
import { formQueue } from '../../../src/domain/queue/form-queue.ts';
import { isQueued, isSuspended, queueEntry } from '../../../src/domain/queue/queue-entry.ts';
import { planTrain, trainOf } from '../../../src/domain/train/plan-train.ts';
import { tryPlace } from '../../../src/domain/train/try-place.ts';
import { evidence, snapshot } from '../simulation.ts';

// A tree is a set of edits, written as text, and is its own commit. The edit `3+1+2` is that of issue 3 once it was
// adapted to 1 and 2. A tree is broken if two edits clash and neither knows the other, or one lacks what it knows.

const editsOf = (tree: string) => tree.split(' ').filter(Boolean);
const readTreeId = (edits: string[]) => [...new Set(edits)].sort().join(' ');
const ownerOf = (edit: string) => edit.split('+')[0]!;
const FAILURE = { item: 'check test', expected: 'passes', actual: 'fails', log: '' };

export interface Backlog {
  issues: { after: number[] }[];
  /** Pairs of issue numbers, or of one and the name of a push. */
  clashes: [string, string][];
  onConflict: 'stack' | 'wait';
}

/** One repository with the real state machine, queue and train, around a model of git and the agents. */
export class World {
  base = 'root';
  readonly issues = new Map<string, Issue>();
  readonly counts = { adaptations: 0, pushes: 0, suiteRuns: 0 };
  readonly #backlog: Backlog;
  readonly #checked = new Set<string>();
  #now = 0;
  #dirty = false;

  constructor(backlog: Backlog) {
    this.#backlog = backlog;
    for (const [index, { after }] of backlog.issues.entries()) {
      const identity = { id: `${index + 1}`, number: index + 1, repositoryId: 'github:1', createdAt: 0, updatedAt: 0 };
      this.issues.set(
        identity.id,
        Issue.parse({ ...identity, snapshot, phase: 'registered', after: after.map(String) }),
      );
      this.send(identity.id, { type: 'trigger', snapshot, auto: true });
    }
  }

  /** Each is as a test that fails. */
  failing(tree: string) {
    const edits = editsOf(tree).map((edit) => edit.split('+'));
    const find = (owner: string) => edits.find(([first]) => first === owner);
    const clashes = this.#backlog.clashes.filter(
      ([a, b]) => find(a) && find(b) && !find(a)!.includes(b) && !find(b)!.includes(a),
    );
    return [...clashes, ...edits.filter((edit) => !edit.every(find))].join(' ');
  }

  isBroken(tree: string) {
    return this.failing(tree) !== '';
  }

  send(id: string, body: EventBody) {
    const { issue, jobs } = advance(this.issues.get(id)!, { ...body, at: ++this.#now, actor: 'ada' });
    this.issues.set(id, issue);
    this.#dirty ||= jobs.some(({ kind }) => kind === 'queue');
  }

  get entries() {
    return [...this.issues.values()].filter(isQueued).map(queueEntry);
  }

  /** The first pull request of the merge order, if its check is green. */
  get nextGreen() {
    const [next] = trainOf(this.entries);
    const { train, published } = next?.entry ?? {};
    const green = train?.status === 'member' && !train.pending && train.test.subject === published?.tree;
    return green && this.issues.get(next!.car.id)!.execution!.publication!.target === 'main' ? next!.car : null;
  }

  merge(car: Car) {
    this.base = this.#merged([car]);
    this.send(car.id, { type: 'pull-changed', number: 100 + Number(car.id), state: 'merged', target: 'main' });
  }

  push(name: string) {
    if (!this.isBroken(`${this.base} ${name}`)) this.base = readTreeId([...editsOf(this.base), name]);
    this.#dirty = true;
  }

  /** The queue's sync job, which runs only when something has asked for it. */
  sync() {
    for (let turns = 0; this.#dirty; turns++) {
      if (turns > 100) throw new Error('The queue never came to rest');
      this.#dirty = false;
      const { entries, base } = this;
      const outside = [...this.issues.values()].filter((issue) => !isQueued(issue));
      const landed = new Set(outside.filter(({ phase }) => phase === 'completed').map(({ id }) => id));
      const unfinished = new Map(outside.filter(({ id }) => !landed.has(id)).map(({ id }) => [id, 'it is open']));
      for (const { id, placement } of formQueue(entries, { unfinished, paused: false }).items) {
        const entry = entries.find((each) => each.id === id)!;
        if (entry.stage === 'waiting' && !isSuspended(entry)) this.send(id, { type: 'placed', placement });
      }
      const facts = { base, baseTree: base, nextConflicts: false, landed, absent: new Set<string>() };
      for (const { id, event } of planTrain(entries, facts)) this.send(id, event);
    }
  }

  get steps() {
    return [...this.issues.values()].flatMap(({ id, active }) => active.map((step) => ({ id, ...step })));
  }

  async run({ id, attempt, step }: World['steps'][number], fails = false) {
    this.send(id, { type: 'step-started', attempt, lease: 'runner', fetchedAt: this.#now });
    const suspension = { kind: 'failed', cause: 'error', reason: 'Bad luck' } as const;
    const result: StepResult = fails
      ? { kind: 'suspended', suspension }
      : await this.#perform(this.issues.get(id)!, step);
    this.send(id, { type: 'step-finished', attempt, lease: 'runner', result });
  }

  async settle() {
    for (let turns = 0; turns < 3000; turns++) {
      this.sync();
      const [step] = this.steps;
      if (!step) return;
      await this.run(step);
    }
    throw new Error('The work never came to rest');
  }

  #merged(changes: Pick<Car, 'base' | 'head'>[]) {
    const own = ({ base, head }: Pick<Car, 'base' | 'head'>) =>
      editsOf(head).filter((edit) => !editsOf(base).includes(edit));
    return readTreeId([...editsOf(this.base), ...changes.flatMap(own)]);
  }

  #fails(tree: string) {
    if (!this.#checked.has(tree)) this.counts.suiteRuns++;
    this.#checked.add(tree);
    return this.isBroken(tree);
  }

  /** The open pull requests that hold these issues' work, and all below them. */
  #below(ids: string[], onlyTop = false): Issue[] {
    return ids.flatMap((id) => {
      const issue = this.issues.get(id)!;
      const parents = issue.execution!.parents.map((parent) => parent.id);
      if (issue.pull?.state !== 'open') return this.#below(parents, onlyTop);
      return onlyTop ? [issue] : [...this.#below(parents), issue];
    });
  }

  async #integrate(issue: Issue, place: TrainPlace, unpublished: { base: string; head: string }): Promise<StepResult> {
    const { publication, parents } = issue.execution!;
    const change = place.head === 'published' ? { base: publication!.base, head: publication!.commit } : unpublished;
    const [present, merged] = [this.base, (changes: Pick<Car, 'base' | 'head'>[]) => this.#merged(changes)];
    this.base = place.base;
    const attempt = await tryPlace(
      place.ahead,
      parents.map(({ id }) => id),
      {
        breaks: async (cars) => this.#fails(merged(cars)),
        trouble: async (cars) =>
          this.#fails(merged([...cars, change])) ? this.failing(merged([...cars, change])) : null,
      },
    );
    const [onto, tree] = [merged(attempt.cars), merged([...attempt.cars, change])];
    this.base = present;
    for (const { id } of attempt.culprits) this.send(id, { type: 'train-suspected' });
    if (attempt.outcome === 'deferred') return { kind: 'deferred' };
    const subject = change.head;
    if (attempt.outcome === 'misfits')
      return { kind: 'misfits', subject, needs: attempt.needs, conflicts: [], failures: [FAILURE] };
    return {
      kind: 'fits',
      test: { key: place.key, subject, onto, tree, testedWith: attempt.cars.map(({ id }) => id) },
    };
  }

  async #perform(issue: Issue, step: Step): Promise<StepResult> {
    const config = Config.parse({ on_conflict: this.#backlog.onConflict });
    const policy = {
      config,
      commands: { setup: null, checks: [], detected: [] },
      baseBranch: 'main',
      commit: this.base,
    };
    if (step.kind === 'prepare') return { kind: 'prepared', policy };
    if (step.kind === 'plan') {
      const plan = Plan.parse({ tasks: [{ id: 'T1', title: 'Do it', files: [{ path: 'shared' }] }] });
      return { kind: 'planned', base: this.base, policy, solutions: [plan], notes: [] };
    }

    const { branchState, parents } = issue.execution!;
    const { base, start, changes, remoteHead } = branchState!;
    const edit = changes.at(-1)?.patch ?? editsOf(start).find((each) => ownerOf(each) === issue.id);
    const head = readTreeId([...editsOf(base), ...(edit ? [edit] : [])]);
    const files = [{ path: 'shared', status: 'modified' as const, additions: 1, deletions: 0 }];
    const change = (patch: string) => ({ patch, message: '', at: 0, files, merges: null, restated: false });
    switch (step.kind) {
      case 'task': {
        const rivals = this.#backlog.clashes.flatMap((pair) => (pair.includes(issue.id) ? pair : []));
        const known = editsOf(base)
          .map(ownerOf)
          .filter((owner) => rivals.includes(owner));
        if (edit) this.counts.adaptations++;
        const answer = { status: 'done' as const, findings: '', caveats: [], discoveries: [], replies: [] };
        const made = change([issue.id, ...known].join('+'));
        return { kind: 'task-done', change: made, answer, evidence: null, conversation: null, builtOn: changes.length };
      }
      case 'update': {
        const ids = parents.map(({ id }) => id);
        const tip = this.#merged(
          this.#below(ids).map(({ execution }) => ({
            base: execution!.publication!.base,
            head: execution!.publication!.commit,
          })),
        );
        const tops = this.#below(ids, true).map(({ id, execution }) => ({
          id,
          changeId: execution!.publication!.changeId,
        }));
        const target = tops.length > 0 ? 'stack' : 'main';
        const commits = { target, base: tip, start: tip, changes: edit ? [change(edit)] : [], remoteHead };
        const moved = tip !== base || target !== branchState!.target;
        return {
          kind: 'updated',
          commits: moved ? commits : null,
          foundation: { parents: tops, baseCommit: this.base },
        };
      }
      case 'verify': {
        const failures = this.#fails(head) && !this.isBroken(base) ? [FAILURE] : [];
        return { kind: 'verified', evidence: { ...evidence(failures), tree: head } };
      }
      case 'integrate':
        return this.#integrate(issue, step.place, { base, head });
      default:
        this.counts.pushes++;
        return {
          kind: 'published',
          commit: head,
          changeId: edit,
          files,
          pull: { number: 100 + issue.number!, url: '', state: 'open' },
        };
    }
  }
}

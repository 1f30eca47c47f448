import { setMaxListeners } from 'node:events';
import { existsSync } from 'node:fs';
import { hostname } from 'node:os';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { JobWithMetadata as FetchedJob } from 'pg-boss';
import { messageOf } from '../../../schemas/errors.ts';
import { StepJob, SyncJob } from '../../../schemas/job.ts';
import type { SandboxMode } from '../../../schemas/settings.ts';
import { requireModelAccess, startModelProxy } from '../../claude/proxy.ts';
import { nextInTurn } from '../../domain/fair-share.ts';
import { openHostPool, type Slot } from '../../host/pool.ts';
import { type JobGroup, jobGroups, QUEUES, type QueueName } from '../../store/job-queue.ts';
import type { Services } from '../services.ts';
import { holdJob } from './heartbeat.ts';
import { startHousekeeping } from './housekeeping.ts';
import { type RunnerResources, runStep } from './run-step.ts';
import { runSyncJob } from './run-sync-job.ts';
import { noteRepair } from './sweep.ts';

const POLL_MS = 1000;
/** Jobs at once that need no host. They mostly wait for GitHub. */
const ROOM = { sync: 32, steps: 16 };

export interface RunnerOptions {
  /** The command's default, where `SWELL_SANDBOX` is not set. */
  sandbox: SandboxMode;
  /** Limits it to these issues, so that a local run takes up no other work. It may grow. */
  only?: ReadonlySet<string>;
  /** Hears how long each job took. */
  onJob?(kind: string, seconds: number): void;
}

/** Takes jobs from the database and runs them, as many as there are slots for. */
export class Runner {
  readonly #services: Services;
  readonly #resources: RunnerResources;
  readonly #options: RunnerOptions;
  readonly #running = new Map<Promise<void>, QueueName>();
  readonly #abort = new AbortController();
  readonly #background = new Set<Promise<unknown>>();
  readonly #stopBackground = new AbortController();
  readonly #stopWatching: () => Promise<void>;
  readonly #stopTaking = new AbortController();
  #pumping: Promise<void> | null = null;
  #draining: Promise<void> | null = null;
  #woken = false;

  static async start(services: Services, options: RunnerOptions): Promise<Runner> {
    const { settings, log } = services;
    requireModelAccess(settings.model);
    const pool = await openHostPool({ settings, sandbox: settings.sandbox ?? options.sandbox, log });
    const proxy = await startModelProxy({ access: settings.model, systemEnv: settings.systemEnv, log });
    return new Runner(services, { pool, proxy }, options);
  }

  private constructor(services: Services, resources: Pick<RunnerResources, 'pool' | 'proxy'>, options: RunnerOptions) {
    this.#services = services;
    this.#resources = { ...resources, inBackground: (work) => this.#inBackground(work) };
    this.#options = options;
    setMaxListeners(ROOM.sync, this.#stopTaking.signal);
    const poll = setInterval(() => this.wake(), POLL_MS);
    const unsubscribe = services.store.subscribe(({ kind }) => kind === 'jobs' && this.wake());
    const stopHousekeeping = startHousekeeping(services, resources.pool, `${hostname()}:${process.pid}`);
    this.#stopWatching = () => {
      clearInterval(poll);
      unsubscribe();
      return stopHousekeeping();
    };
    resources.pool.onFree(() => this.wake());
    services.log.info({ slots: resources.pool.slots }, 'Runner started');
    this.wake();
  }

  /** Looks for work. Calls that come while it looks collapse into one more look. */
  wake(): void {
    this.#woken = true;
    this.#pumping ??= this.#pump();
  }

  /** Takes no more jobs, and waits for those that run. */
  drain(): Promise<void> {
    this.#draining ??= this.#drain();
    return this.#draining;
  }

  async #drain(): Promise<void> {
    this.#stopTaking.abort();
    await this.#pumping;
    await Promise.all(this.#running.keys());
    this.#stopBackground.abort();
    await Promise.all(this.#background);
    await this.#stopWatching();
    await this.#resources.proxy.close();
    await this.#resources.pool.close();
  }

  /** Ends the running steps now and hands them back to the queue, so that a drain is quick. */
  interrupt(): void {
    this.#stopTaking.abort();
    this.#abort.abort();
  }

  #inBackground(work: (signal: AbortSignal) => Promise<unknown>): void {
    const { signal } = this.#stopBackground;
    const running: Promise<unknown> = work(signal)
      .catch(
        (error) => signal.aborted || this.#services.log.warn({ reason: messageOf(error) }, 'Background work failed'),
      )
      .finally(() => this.#background.delete(running));
    this.#background.add(running);
  }

  async #pump(): Promise<void> {
    await Promise.resolve();
    while (this.#woken && !this.#stopTaking.signal.aborted) {
      this.#woken = false;
      try {
        const groups = await jobGroups(this.#services.store.db);
        for (const queue of QUEUES)
          await this.#fill(
            queue,
            groups.filter((group) => group.queue === queue),
          );
      } catch (error) {
        this.#services.log.warn({ reason: messageOf(error) }, 'The job queue was not reached');
      }
    }
    this.#pumping = null;
  }

  #serves({ group, repositoryId, path }: JobGroup): boolean {
    const { github, store } = this.#services;
    const { only } = this.#options;
    if (path === null) return github !== null && !only;
    // In a fleet the folder is on one machine. With nobody else to do them, the jobs run and say that it is gone.
    const reachable = store.lock !== null || existsSync(path);
    return reachable && (repositoryId === null || !only || only.has(group));
  }

  /** Null when there is no room for a further job of the queue. */
  #takeRoom(queue: QueueName): { slot: Slot | null } | null {
    if (queue === 'sync' || queue === 'steps') {
      const running = [...this.#running.values()].filter((name) => name === queue);
      return running.length < ROOM[queue] ? { slot: null } : null;
    }
    const { pool } = this.#resources;
    const slot = (queue === 'train-steps' ? pool.tryAcquireSpare() : null) ?? pool.tryAcquire();
    return slot && { slot };
  }

  async #fill(queue: QueueName, groups: JobGroup[]): Promise<void> {
    const { store } = this.#services;
    for (const group of groups) if (!this.#serves(group)) group.ready = 0;
    for (let next = nextInTurn(groups); next && !this.#stopTaking.signal.aborted; next = nextInTurn(groups)) {
      const room = this.#takeRoom(queue);
      if (!room) return;
      const { slot } = room;
      const ignoreGroups = groups.filter((group) => group !== next).map(({ group }) => group);
      let job: FetchedJob | undefined;
      try {
        [job] = await store.boss.fetch<object>(queue, { ignoreGroups, includeMetadata: true });
      } finally {
        if (!job) slot?.release();
      }
      next.ready = job ? next.ready - 1 : 0;
      next.running += job ? 1 : 0;
      if (job) await this.#start(queue, job, slot);
      // On the embedded database, a row of fetches would let no webhook in.
      await nextTurn();
    }
  }

  async #start(queue: QueueName, fetched: FetchedJob, slot: Slot | null): Promise<void> {
    const { data: job } = (queue === 'sync' ? SyncJob : StepJob).safeParse(fetched.data);
    if (!job) {
      slot?.release();
      // If an issue needs it, the sweep makes it anew.
      await this.#services.store.boss.deleteJob(queue, fetched.id);
      return noteRepair(this.#services, 'unreadable-job');
    }
    const kind = job.kind === 'step' ? job.step.kind : job.kind;
    const { repositoryId: repository, issueId: issue }: { kind: string; repositoryId?: string; issueId?: string } = job;
    const services = {
      ...this.#services,
      attends: (id: string): boolean => this.#options.only?.has(id) ?? true,
      draining: this.#stopTaking.signal,
      log: this.#services.log.child({ job: kind, repository, issue }),
    };
    const started = performance.now();
    const running = holdJob(services, fetched, () => {
      if (job.kind !== 'step') return runSyncJob(services, job);
      const assignment = {
        job,
        slot,
        takeovers: fetched.retryCount,
        fetchedAt: fetched.startedOn.getTime(),
        signal: this.#abort.signal,
      };
      return runStep(services, this.#resources, assignment);
    }).finally(() => {
      this.#running.delete(running);
      this.#options.onJob?.(kind, (performance.now() - started) / 1000);
      this.wake();
    });
    this.#running.set(running, queue);
  }
}

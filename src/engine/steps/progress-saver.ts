import { isDeepStrictEqual } from 'node:util';
import { Mutex } from 'async-mutex';
import type { TaskAnswer } from '../../../schemas/answers.ts';
import { InputError, messageOf } from '../../../schemas/errors.ts';
import type { TaskProgress } from '../../../schemas/event.ts';
import type { Failure } from '../../../schemas/evidence.ts';
import type { Conversation, TaskRun } from '../../../schemas/execution.ts';
import type { Workspace } from '../../git/workspace.ts';
import { untilStored } from '../../store/connection.ts';
import { dispatch } from '../../store/dispatch.ts';
import { deletePatch, savePatch } from '../../store/patches.ts';
import type { HostContext } from './step-context.ts';

const SAVE_MS = 15_000;

interface Origin {
  /** The branch's head, and how many changes it holds. */
  head: string;
  builtOn: number;
  /** The commit that the workspace was checked out at: the head with the edits of earlier attempts. */
  from: string;
  /** Above 0 for a further candidate. */
  rival?: number;
}

/** Stores a running task's edits and conversation now and then, so that they outlive the step and its runner. */
export class ProgressSaver {
  readonly #context: HostContext;
  readonly #workspace: Workspace;
  readonly #origin: Origin;
  /** A workspace has one index to take patches with. */
  readonly #turn = new Mutex();
  readonly #timer: NodeJS.Timeout;
  #progress: TaskProgress;
  #tree: string | null = null;
  /** The tree as the agent left it, until it is asked for or an agent goes on. */
  #final: Promise<string | Failure> | null = null;
  /** Until the agent has begun, the workspace holds only what is stored already, perhaps with conflict markers. */
  #begun = false;
  #stored: TaskProgress;
  readonly #ownPatches = new Set<string>();

  constructor(context: HostContext, workspace: Workspace, run: TaskRun, origin: Origin) {
    this.#context = context;
    this.#workspace = workspace;
    this.#origin = origin;
    const { conversation, carried, round, tried, answered } = run;
    const edits = { patch: carried?.patch ?? null, builtOn: carried?.onto ?? origin.builtOn };
    this.#progress = { conversation, round, tried, answered: answered ?? undefined, ...edits };
    this.#stored = this.#progress;
    this.#timer = setInterval(() => this.#turn.isLocked() || void this.save(), SAVE_MS);
  }

  /** A round counts as begun only here, once its prompt has reached the agent. */
  noteAgent(conversation: Conversation, round: number, tried: string[]): void {
    this.#progress = { ...this.#progress, conversation, round, tried, answered: undefined };
    this.#begun = true;
    this.#final = null;
  }

  /** Starts the sandbox that takes the patch while the agent's own winds down. */
  expectEnd(gone: Promise<unknown>): void {
    this.#final = this.#turn.runExclusive(() => this.#takeTree(gone));
    this.#final.catch(() => {});
  }

  /** Stores the answer together with the edits that it speaks of. */
  saveAnswer(answered: TaskAnswer): Promise<void> {
    return this.#save(async () => {
      await this.#storePatch();
      this.#progress = { ...this.#progress, answered };
    });
  }

  /** The tree that the workspace holds, or the failure that keeps it from being taken. */
  takeTree(): Promise<string | Failure> {
    const final = this.#final;
    this.#final = null;
    return final ?? this.#turn.runExclusive(() => this.#takeTree());
  }

  /** How far the task has come, for a result that ends it. */
  progress(): Promise<TaskProgress> {
    clearInterval(this.#timer);
    return this.#turn.runExclusive(async () => {
      await this.#storePatch();
      return { ...this.#progress, answered: undefined };
    });
  }

  save(): Promise<void> {
    return this.#save(() => this.#storePatch());
  }

  /** Never throws: what the save before it stored still stands. */
  #save(store: () => Promise<void>): Promise<void> {
    return this.#turn.runExclusive(async () => {
      try {
        // The conversation is worth keeping even where the host, and with it the workspace, is gone.
        await store().finally(() => this.#report());
      } catch (error) {
        this.#context.log.warn({ reason: messageOf(error) }, 'The latest edits of a task were not saved');
      }
    });
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    await this.#turn.waitForUnlock();
  }

  async #takeTree(after?: Promise<unknown>): Promise<string | Failure> {
    const { mirror } = this.#context;
    const { from } = this.#origin;
    try {
      const patch = await this.#workspace.takePatch(after);
      return await (patch.length > 0 ? mirror.applyPatch(from, patch) : mirror.readTreeId(from));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return { item: 'The patch', expected: 'A patch that Swell can take', actual: error.message, log: '' };
    }
  }

  /** Edits that cannot be taken, or that hold one of Swell's secrets, leave the last good patch in place. */
  async #storePatch(): Promise<void> {
    if (!this.#begun) return;
    const { mirror, secrets, store, lease, signal } = this.#context;
    const { head, builtOn, rival = 0 } = this.#origin;
    const tree = await this.#takeTree();
    if (typeof tree !== 'string' || tree === this.#tree) return;
    const data = await mirror.diff(head, tree);
    if (secrets.foundIn(data.toString())) return;
    const patch =
      data.length > 0 ? await untilStored(() => savePatch(store.db, data, `${lease}/${rival}`), signal) : null;
    if (patch) this.#ownPatches.add(patch);
    this.#progress = { ...this.#progress, patch, builtOn };
    this.#tree = tree;
  }

  async #report(): Promise<void> {
    const { store, issue, attempt, lease, signal } = this.#context;
    const [progress, stored] = [this.#progress, this.#stored];
    // The cost and the size of a conversation change all the time, and are not worth an event.
    const gist = ({ conversation, round, patch, answered }: TaskProgress): unknown[] => [
      conversation?.id,
      conversation?.heardAt,
      round,
      patch,
      answered,
    ];
    if (isDeepStrictEqual(gist(progress), gist(stored))) return;
    const event = { type: 'step-progressed', attempt, lease, progress, rival: this.#origin.rival } as const;
    const { refusal } = await untilStored(() => dispatch(store, issue.id, event, { actor: 'swell' }), signal);
    if (refusal) return;
    this.#stored = progress;
    for (const outdated of this.#ownPatches) {
      if (outdated === progress.patch) continue;
      await deletePatch(store.db, outdated);
      this.#ownPatches.delete(outdated);
    }
  }
}

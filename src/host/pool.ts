import { InputError, messageOf } from '../../schemas/errors.ts';
import type { Host } from './host.ts';
import { openLocalHost } from './local.ts';
import { Member } from './member.ts';
import type { HostOptions } from './open-host.ts';
import { parseEntry } from './ssh/entry.ts';
import { openSshHost } from './ssh.ts';

export interface Lease {
  host: Host;
  /** Calling it again does nothing. */
  release(): void;
}

export interface HostStatus {
  name: string;
  slots: number;
  busy: number;
  healthy: boolean;
  sandboxed: boolean;
  problem: string | null;
}

export interface HostPool {
  readonly slots: number;
  /** The free slots of the healthy hosts. */
  free(): number;
  /** A slot on the named host and on no other; without a name, on the host with the most room. */
  tryAcquire(host?: string): Lease | null;
  /** Waits for the preferred host while that is known and healthy, and otherwise for any. First come, first served. */
  acquire(options: { prefer?: string | null; signal: AbortSignal }): Promise<Lease>;
  /** Leases no more of it until a health check passes. */
  markLost(name: string): void;
  /** Calls the listener whenever a slot has become free. Gives the function that ends this. */
  onFree(listener: () => void): () => void;
  status(): HostStatus[];
  /** `keepHomes` holds names of entries in `homes/`, or their whole paths. */
  prune(olderThanMs: number, keepHomes: Set<string>): Promise<void>;
  close(): Promise<void>;
}

interface Waiter {
  prefer: string | null;
  grant(lease: Lease): void;
  refuse(reason: unknown): void;
}

async function createMembers(options: HostOptions, onChange: () => void): Promise<Member[]> {
  const { settings, log } = options;
  if (settings.hosts.length === 0) {
    const host = await openLocalHost(options);
    return [new Member({ name: host.name, slots: settings.slots, log, onChange, open: async () => host })];
  }
  const entries = settings.hosts.map(parseEntry);
  const twice = entries.find(({ name }, index) => entries.findIndex((other) => other.name === name) < index);
  if (twice) throw new InputError(`SWELL_HOSTS names ${twice.name} twice. Name it once, and raise its ?slots=.`);
  return entries.map(
    (entry) =>
      new Member({
        name: entry.name,
        slots: entry.slots ?? settings.slots,
        log,
        onChange,
        open: (signal) => openSshHost(entry, { ...options, signal }),
      }),
  );
}

/** The SSH hosts when there are any, or else this machine. Refuses only if every host needs a person's help. */
export async function openHostPool(options: HostOptions): Promise<HostPool> {
  const waiters = new Set<Waiter>();
  const listeners = new Set<() => void>();
  const members = await createMembers(options, dispatch);
  let closed: Error | null = null;

  const named = (name: string | null): Member | undefined => members.find((member) => member.name === name);
  const free = (): number => members.reduce((sum, member) => sum + member.free, 0);

  function tryAcquire(name?: string): Lease | null {
    const member = name === undefined ? members.toSorted((a, b) => b.free - a.free)[0] : named(name);
    if (closed || !member?.host || member.free <= 0) return null;
    member.busy += 1;
    let released = false;
    return {
      host: member.host,
      release(): void {
        if (released) return;
        released = true;
        member.busy -= 1;
        dispatch();
      },
    };
  }

  function serveWaiters(): void {
    for (const waiter of waiters) {
      const lease = tryAcquire(named(waiter.prefer)?.host?.name);
      if (lease) waiter.grant(lease);
    }
  }

  function dispatch(): void {
    serveWaiters();
    if (!closed && free() > 0) for (const listener of listeners) listener();
  }

  function acquire({ prefer = null, signal }: { prefer?: string | null; signal: AbortSignal }): Promise<Lease> {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      if (closed) throw closed;
      const abort = (): void => waiter.refuse(signal.reason);
      const leave = (): void => {
        waiters.delete(waiter);
        signal.removeEventListener('abort', abort);
      };
      const waiter: Waiter = {
        prefer,
        grant(lease: Lease): void {
          leave();
          resolve(lease);
        },
        refuse(reason: unknown): void {
          leave();
          reject(reason);
        },
      };
      signal.addEventListener('abort', abort);
      waiters.add(waiter);
      serveWaiters();
    });
  }

  async function prune(olderThanMs: number, keepHomes: Set<string>): Promise<void> {
    for (const { host, name } of members) {
      await host?.prune(olderThanMs, keepHomes).catch((error: unknown) => {
        options.log.warn({ host: name }, `Old folders on ${name} were not removed: ${messageOf(error)}`);
      });
    }
  }

  async function close(): Promise<void> {
    closed = new Error('The hosts are closed.');
    for (const waiter of waiters) waiter.refuse(closed);
    await Promise.all(members.map((member) => member.close()));
  }

  await Promise.all(members.map((member) => member.check()));
  if (members.every((member) => member.misconfigured)) {
    await close();
    throw new InputError(members.map((member) => member.problem?.message).join('\n'));
  }

  return {
    slots: members.reduce((sum, member) => sum + member.slots, 0),
    free,
    tryAcquire,
    acquire,
    markLost: (name) => named(name)?.markLost(named(name)?.problem ?? `A job lost its connection to ${name}.`),
    onFree(listener: () => void): () => void {
      listeners.add(listener);
      return () => void listeners.delete(listener);
    },
    status: () =>
      members.map(({ name, slots, busy, host, problem }) => ({
        name,
        slots,
        busy,
        healthy: host !== null,
        sandboxed: host?.sandboxed ?? false,
        problem: problem?.message ?? null,
      })),
    prune,
    close,
  };
}

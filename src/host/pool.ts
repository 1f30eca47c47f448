import { InputError, messageOf } from '../../schemas/errors.ts';
import type { Host, HostOptions } from './host.ts';
import { openLocalHost } from './local.ts';
import { PooledHost } from './pooled-host.ts';
import { parseEntry } from './ssh/host-entry.ts';
import { openSshHost } from './ssh.ts';

export interface Slot {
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
  tryAcquire(host?: string): Slot | null;
  /**
   * A host's one further slot, for checks that must not wait behind agents. A host with a single slot has none, as its
   * operator may have chosen that so that two suites never meet.
   */
  tryAcquireSpare(): Slot | null;
  /** Waits for the preferred host while that is known and healthy, and otherwise for any. First come, first served. */
  acquire(options: { prefer?: string | null; signal: AbortSignal }): Promise<Slot>;
  /** Gives out none of its slots until a health check passes. */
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
  grant(slot: Slot): void;
  refuse(reason: unknown): void;
}

async function createPooledHosts(options: HostOptions, onChange: () => void): Promise<PooledHost[]> {
  const { settings, log } = options;
  if (settings.hosts.length === 0) {
    const host = await openLocalHost(options);
    return [new PooledHost({ name: host.name, slots: settings.slots, log, onChange, open: async () => host })];
  }
  const entries = settings.hosts.map(parseEntry);
  const twice = entries.find(({ name }, index) => entries.findIndex((other) => other.name === name) < index);
  if (twice) throw new InputError(`SWELL_HOSTS names ${twice.name} twice. Name it once, and raise its ?slots=.`);
  return entries.map(
    (entry) =>
      new PooledHost({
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
  const hosts = await createPooledHosts(options, dispatch);
  let closed: Error | null = null;

  const named = (name: string | null): PooledHost | undefined => hosts.find((pooled) => pooled.name === name);
  const free = (): number => hosts.reduce((sum, pooled) => sum + pooled.free, 0);

  function tryAcquire(name?: string): Slot | null {
    const pooled = name === undefined ? hosts.toSorted((a, b) => b.free - a.free)[0] : named(name);
    if (closed || !pooled?.host || pooled.free <= 0) return null;
    return occupy(pooled, pooled.host, 'busy');
  }

  function tryAcquireSpare(): Slot | null {
    const pooled = hosts.find(({ host, slots, busySpares }) => host && slots > 1 && busySpares === 0);
    return !closed && pooled?.host ? occupy(pooled, pooled.host, 'busySpares') : null;
  }

  function occupy(pooled: PooledHost, host: Host, count: 'busy' | 'busySpares'): Slot {
    pooled[count] += 1;
    let released = false;
    return {
      host,
      release(): void {
        if (released) return;
        released = true;
        pooled[count] -= 1;
        dispatch();
      },
    };
  }

  function serveWaiters(): void {
    for (const waiter of waiters) {
      const slot = tryAcquire(named(waiter.prefer)?.host?.name);
      if (slot) waiter.grant(slot);
    }
  }

  function dispatch(): void {
    serveWaiters();
    if (!closed && free() > 0) for (const listener of listeners) listener();
  }

  function acquire({ prefer = null, signal }: { prefer?: string | null; signal: AbortSignal }): Promise<Slot> {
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
        grant(slot: Slot): void {
          leave();
          resolve(slot);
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
    for (const { host, name } of hosts) {
      await host?.prune(olderThanMs, keepHomes).catch((error: unknown) => {
        options.log.warn({ host: name }, `Old folders on ${name} were not removed: ${messageOf(error)}`);
      });
    }
  }

  async function close(): Promise<void> {
    closed = new Error('The hosts are closed.');
    for (const waiter of waiters) waiter.refuse(closed);
    await Promise.all(hosts.map((pooled) => pooled.close()));
  }

  await Promise.all(hosts.map((pooled) => pooled.check()));
  if (hosts.every((pooled) => pooled.misconfigured)) {
    await close();
    throw new InputError(hosts.map((pooled) => pooled.problem?.message).join('\n'));
  }

  return {
    slots: hosts.reduce((sum, pooled) => sum + pooled.slots, 0),
    free,
    tryAcquire,
    tryAcquireSpare,
    acquire,
    markLost: (name) => named(name)?.markLost(named(name)?.problem ?? `A job lost its connection to ${name}.`),
    onFree(listener: () => void): () => void {
      listeners.add(listener);
      return () => void listeners.delete(listener);
    },
    status: () =>
      hosts.map(({ name, slots, busy, host, problem }) => ({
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

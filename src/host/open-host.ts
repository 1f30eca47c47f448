import type { Logger } from 'pino';
import type { SandboxMode, Settings } from '../../schemas/settings.ts';
import type { Host } from './host.ts';

export interface HostOptions {
  settings: Settings;
  sandbox: SandboxMode;
  log: Logger;
}

/** A host as its owner sees it. Those who lease it get only the `Host`. */
export interface OpenHost extends Host {
  readonly sandboxed: boolean;
  /** Gives the reason once the host can no longer be used. It never settles for the local one. */
  readonly lost: Promise<Error>;
  prune(olderThanMs: number, keepHomes: ReadonlySet<string>): Promise<void>;
  /** Stops the commands that still run. */
  close(): Promise<void>;
}

export function warnUnconfined(log: Logger, host: string, problem: string | null): void {
  if (problem) log.warn({ host }, `Commands on ${host} run without a sandbox. ${problem}`);
}

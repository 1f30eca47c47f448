import { createHash } from 'node:crypto';
import type { Policy } from '../../schemas/config.ts';
import type { Mirror } from '../git/mirror.ts';
import type { Host } from '../host/host.ts';
import type { Secrets } from '../settings/secrets.ts';

/** All that it takes to run one repository's commands on one host. */
export interface CheckContext {
  host: Host;
  mirror: Mirror;
  policy: Policy;
  secrets: Secrets;
  signal: AbortSignal;
  /** The base is another issue's branch, which an agent wrote, so `setup` gets no wider network on it. */
  stacked?: boolean;
  /**
   * What may have the operator's credentials: setup and the `configured` checks, or after a plan's approval `all`
   * commands that ask. Without it nothing does, as for commands that a model has only proposed.
   */
  credentials?: 'configured' | 'all';
  /** Hears of `setup` and of each check as it starts. */
  onCommand?(command: string): void;
  /** Where it is given, a finished run does not wait for its workspace to be removed. */
  inBackground?(work: () => Promise<unknown>): void;
  /** Losing an entry costs only time. */
  cache: { get(key: string): Promise<string | null>; set(key: string, value: string): Promise<void> };
}

export function digest(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('hex');
}

/** Tells one image from another. It stays the same from one commit of the base to the next. */
export function imageKey({ config, commands: { devcontainer } }: Policy): unknown {
  return devcontainer ? [devcontainer.image, devcontainer.build, devcontainer.env] : config.image;
}

/** A key for something that holds only for this repository, host, setup command, network list, variables, image and services. */
export function cacheKey({ host, mirror, policy, credentials }: CheckContext, kind: string, subject: unknown): string {
  const scope = [host.name, host.root, mirror.path, policy.commands.setup, policy.config.network, policy.config.env];
  const given = [imageKey(policy), policy.config.services, credentials ? host.checkEnvDigest : null];
  return `${kind}:${digest([scope, given, subject])}`;
}

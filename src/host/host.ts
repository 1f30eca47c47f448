import { createHash } from 'node:crypto';
import type { Readable } from 'node:stream';
import type { Logger } from 'pino';
import { TransientError } from '../../schemas/errors.ts';
import type { Image } from '../../schemas/image.ts';
import type { SandboxMode, Settings } from '../../schemas/settings.ts';

/** What an untrusted command may touch. Without a sandbox it is ignored. */
export interface Confinement {
  writable: string[];
  /** Folders under the host's root that it may read too, such as shared git objects. */
  readable: string[];
  /** Hosts (`name`, `*.name` or `name:port`) besides the package registries, `open` for any, or `none` at all. */
  network: string[] | 'open' | 'none';
  /** It gets `SWELL_CHECK_ENV` and reads private registries. Never for what a model wrote and nobody has approved. */
  credentials?: boolean;
  /** The folder from `provideImage`. It takes the place of the host's system and toolchains. */
  image?: string;
  /** It has their ports on its own loopback. */
  services?: ServiceLink[];
  /**
   * Makes it a service, which may put sockets into the folder. With a `user` it runs as that, on the folder's own copy
   * of `image`.
   */
  serving?: { folder: string; user?: Image['user'] };
}

export interface ServiceLink {
  folder: string;
  /** A command's `outer` port leads to the service's `inner` one. */
  ports: { outer: number; inner: number }[];
}

/** An image that the engine has or may pull, or a Dockerfile's text with a folder that no untrusted code has touched. */
export type ImageRequest =
  | { name: string; forService?: boolean }
  | { name: string; build: { dockerfile: string; context: string; args: Record<string, string>; target?: string } };

export interface ProcessSpec {
  argv: [string, ...string[]];
  cwd: string;
  /** The host adds only its own `PATH` and what its toolchains and package managers need. */
  env: Record<string, string>;
  /** Folders to put before the host's own `PATH`. */
  pathPrefix?: string[];
  input?: string | Uint8Array | Readable;
  /** Null only for Swell's own commands, in folders that no untrusted code has touched yet. */
  confinement: Confinement | null;
}

export interface ProcessEnd {
  /** Null when a signal ended it. */
  exitCode: number | null;
  refusedHosts: string[];
  /** How it ended, where Swell ended it for passing a limit. */
  overLimit?: string;
}

export interface HostProcess {
  stdout: Readable;
  stderr: Readable;
  /** Settles when the command has exited and all that it started is gone. Rejects with `HostLostError`. */
  ended: Promise<ProcessEnd>;
  /** Ends the command and all that it started, on whichever machine. */
  stop(): Promise<void>;
}

/** A machine that runs commands and holds files. Paths are absolute paths on that machine. */
export interface Host {
  readonly name: string;
  /** Holds `workspaces/`, `homes/`, `setups/`, `tools/`, `caches/` and `objects/`, of which a command sees what it is given. */
  readonly root: string;
  readonly claudePath: string;
  /** Its files are Swell's own machine's files, so a mirror can be shared in place of being copied. */
  readonly local: boolean;
  /** Changes with `SWELL_CHECK_ENV`, so that no result from other values is reused. */
  readonly checkEnvDigest: string;
  spawn(spec: ProcessSpec): Promise<HostProcess>;
  /**
   * The paths in a failed command's output that exist on this host but that its sandbox does not show: at most five,
   * each of which `SWELL_SANDBOX_PATHS` would bring into sight. Empty without a sandbox.
   */
  hiddenPathsIn(output: string): Promise<string[]>;
  /** Unpacks a container image, once. An `InputError` says what the host lacks for that. */
  provideImage(request: ImageRequest): Promise<Image>;
  /** Creates the parent folders. Never give it a path that untrusted code could have made a symlink. */
  writeFile(path: string, data: string | Uint8Array): Promise<void>;
  makeFolder(path: string): Promise<void>;
  exists(path: string): Promise<boolean>;
  /** Removes a file or a tree, without following symlinks. */
  remove(path: string): Promise<void>;
  /** The `host:port` at which commands on this host reach a loopback port of Swell's own process. */
  reach(port: number): Promise<string>;
}

export interface HostOptions {
  settings: Settings;
  sandbox: SandboxMode;
  log: Logger;
}

/** A host as its owner sees it. Those who hold a slot on it get only the `Host`. */
export interface OpenHost extends Host {
  readonly sandboxed: boolean;
  readonly enforcesLimits: boolean;
  /** Gives the reason once the host can no longer be used. It never settles for the local one. */
  readonly lost: Promise<Error>;
  prune(olderThanMs: number, keepHomes: ReadonlySet<string>): Promise<void>;
  /** Stops the commands that still run. */
  close(): Promise<void>;
}

export function checkEnvDigest({ checkEnv }: Settings): string {
  return createHash('sha256').update(JSON.stringify(checkEnv)).digest('hex');
}

export function warnUnconfined(log: Logger, host: string, problem: string | null): void {
  if (problem) log.warn({ host }, `Commands on ${host} run without a sandbox. ${problem}`);
}

export class HostLostError extends TransientError {
  override readonly name: string = 'HostLostError';
}

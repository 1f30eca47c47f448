import type { Policy } from '../../../schemas/config.ts';
import type { CheckedCase } from '../../../schemas/eval.ts';
import type { LocalRepository } from '../../../schemas/repository.ts';
import type { Settings } from '../../../schemas/settings.ts';
import { readConfigFile } from '../../engine/policy.ts';
import type { CheckContext } from '../../environment/check-context.ts';
import { detectCommands } from '../../environment/detect.ts';
import { type Mirror, Mirrors } from '../../git/mirror.ts';
import { type HostPool, openHostPool } from '../../host/pool.ts';
import { parseConfig } from '../../intake/parse-config.ts';
import { createLogger } from '../../settings/logger.ts';
import { secretsOf } from '../../settings/read-settings.ts';
import type { ProgressDisplay } from '../progress.ts';

type Display = Pick<ProgressDisplay, 'announce' | 'pause'>;
type Start = Pick<CheckedCase, 'base' | 'configFrom'>;

/** Runs hidden tests. Its mirror holds the whole history, so no agent's workspace is ever made from it. */
export class Grader {
  readonly settings: Settings;
  readonly source: LocalRepository;
  readonly mirror: Mirror;
  readonly #pool: HostPool;
  readonly #display: Display;
  readonly #cache = new Map<string, string>();

  private constructor(settings: Settings, source: LocalRepository, mirror: Mirror, pool: HostPool, display: Display) {
    this.#display = display;
    this.settings = settings;
    this.source = source;
    this.mirror = mirror;
    this.#pool = pool;
  }

  static async open(settings: Settings, source: LocalRepository, folder: string, display: Display): Promise<Grader> {
    const secrets = secretsOf(settings);
    const mirrors = new Mirrors({ dataDir: folder, systemEnv: settings.systemEnv, secrets });
    const mirror = await mirrors.open(source.id, { url: source.path, token: async () => null });
    const log = createLogger({ level: 'error', secrets });
    const pool = await openHostPool({ settings, sandbox: settings.sandbox ?? 'auto', log });
    return new Grader(settings, source, mirror, pool, display);
  }

  /** The policy of a case. Its commit is where the agents start. */
  async loadPolicy({ base, configFrom }: Start): Promise<Policy> {
    const { mirror } = this;
    for (const commit of [base, configFrom ?? base]) await mirror.ensureCommit(commit);
    const { path, bytes } = await readConfigFile(mirror, configFrom ?? base);
    const tree = configFrom ? await mirror.withPaths(base, configFrom, [path]) : await mirror.readTreeId(base);
    const commit = tree === (await mirror.readTreeId(base)) ? base : await mirror.wrapTree(tree, [base]);
    const config = parseConfig(bytes);
    const commands = await detectCommands(mirror, commit, config);
    return { config, baseBranch: config.base ?? 'HEAD', commit, commands };
  }

  async withHost<T>(policy: Policy, use: (context: CheckContext) => Promise<T>): Promise<T> {
    const { signal } = new AbortController();
    const slot = await this.#pool.acquire({ signal });
    const cache: CheckContext['cache'] = {
      get: async (key) => this.#cache.get(key) ?? null,
      set: async (key, value) => void this.#cache.set(key, value),
    };
    try {
      const secrets = secretsOf(this.settings);
      const onCommand = (command: string): void => this.#display.announce(`Running ${command}`);
      const context = { host: slot.host, mirror: this.mirror, policy, secrets, signal, cache, onCommand };
      return await use({ ...context, credentials: 'all' });
    } finally {
      this.#display.pause();
      slot.release();
    }
  }

  close(): Promise<void> {
    return this.#pool.close();
  }
}

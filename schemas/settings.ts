export type SandboxMode = 'required' | 'auto' | 'off';

export interface AppCredentials {
  appId: number;
  privateKey: string;
  webhookSecret: string;
}

export interface ModelAccess {
  credential: { kind: 'api-key' | 'oauth' | 'bearer'; value: string } | null;
  baseUrl: string;
  /** Further headers for a gateway, by their names in lower case. */
  headers?: Record<string, string>;
  /** The variables named in `SWELL_AGENT_ENV`, with their values. */
  agentEnv: Record<string, string>;
}

/** For one workspace's commands together, with all that they start. Null is no limit. */
export interface CommandLimits {
  memoryMb: number | null;
  processes: number | null;
}

/** The operator's settings, from the environment and `.env`. */
export interface Settings {
  app: AppCredentials | null;
  host: string;
  port: number;
  logLevel: string;
  webhookProxyUrl: string | null;
  /** Where links from GitHub to the dashboard lead. */
  publicUrl: string | null;
  githubApiUrl: string;
  githubToken: string | null;
  /** The least time between two writes of one installation. Writes that notify people wait three times as long. */
  writeSpacingMs: number;
  model: ModelAccess;
  dataDir: string;
  databaseUrl: string | null;
  slots: number;
  /** The entries of `SWELL_HOSTS`. */
  hosts: string[];
  /** Null leaves it to the command: `required` for `serve` and `runner`, `auto` for the others. */
  sandbox: SandboxMode | null;
  /** Further paths that the sandbox shows, read-only. Each is absolute, or starts with `~` for the home on the host. */
  sandboxPaths: string[];
  /** The variables named in `SWELL_CHECK_ENV`, with their values. */
  checkEnv: Record<string, string>;
  limits: CommandLimits;
  /** Null takes whichever a host has. */
  containerEngine: 'docker' | 'podman' | null;
  claudePath: string | null;
  /** In lower case. Empty means the App's owner. */
  owners: string[];
  maxIssueUsd: number | null;
  maxDayUsd: number | null;
  adminToken: string | null;
  serverUrl: string | null;
  /** The `.env` that was read, or would be. */
  envFile: string;
  /** Files that no sandboxed command may read: `.env` and the App's key. */
  secretFiles: string[];
  /**
   * The operator's environment without Swell's own settings and without any `ANTHROPIC_*` or `CLAUDE_*`.
   * Trusted tools take what they need from it: `PATH`, `HOME`, `SSH_AUTH_SOCK`, proxies, registries.
   */
  systemEnv: Record<string, string>;
}

import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { readFileSync } from 'node:fs';
import { parse } from 'yaml';

// biome-ignore lint/suspicious/noExplicitAny: requests are checked against GitHub's description at run time.
export type Json = any;
export type Permissions = Record<string, string>;

export interface User {
  id: number;
  login: string;
  type: 'User' | 'Bot' | 'Organization';
}

export interface Installation {
  id: number;
  account: User;
}

export interface Pull {
  id: number;
  head: string;
  headSha: string;
  base: string;
  baseSha: string;
  fork: User | null;
  draft: boolean;
  mergeCommit: string | null;
  /** The people and teams that were asked for a review. */
  requested?: Json[];
  reviews: Json[];
  reviewComments: Json[];
}

export interface Issue {
  id: number;
  number: number;
  title: string;
  body: string | null;
  user: User;
  labels: string[];
  state: 'open' | 'closed';
  stateReason: string | null;
  createdAt: string;
  updatedAt: string;
  closedAt: string | null;
  blockedBy: Issue[];
  /** Its history, in GitHub's shape. */
  events: Json[];
  editedAt?: string;
  movedTo?: { repo: Repo; number: number };
  pull?: Pull;
}

export interface Comment {
  id: number;
  issue: Issue;
  user: User;
  body: string;
  createdAt: string;
  updatedAt: string;
  editedAt?: string;
}

export interface MergeSettings {
  allow_merge_commit: boolean;
  allow_squash_merge: boolean;
  allow_rebase_merge: boolean;
  delete_branch_on_merge: boolean;
}

export interface Repo {
  id: number;
  owner: User;
  name: string;
  formerNames: string[];
  private: boolean;
  allowsDrafts: boolean;
  archived: boolean;
  defaultBranch: string;
  gitDir: string;
  installation: Installation | null;
  roles: Map<string, string>;
  issues: Issue[];
  comments: Comment[];
  labels: Json[];
  reactions: Json[];
  checkRuns: Json[];
  statuses: Json[];
  /** `rules` are in GitHub's own shape. */
  rulesets: Set<{ branches: string; rules: Json[] }>;
  settings: MergeSettings;
  verifiedCommits: Set<string>;
  mergeability: Map<string, boolean>;
}

export interface Token {
  user: User;
  installation: Installation | null;
  /** Null is every repository that the holder can see. */
  repositoryIds: number[] | null;
  permissions: Permissions;
  expiresAt: number;
}

export type World = ReturnType<typeof createWorld>;

export function createWorld(url: string, folder: string) {
  const manifest = parse(readFileSync(new URL('../../../../app.yml', import.meta.url), 'utf8'));
  const keys = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const owner: User = { id: 11, login: 'acme', type: 'Organization' };
  const bot: User = { id: 12, login: 'swell[bot]', type: 'Bot' };
  const others: User[] = [
    { id: 13, login: 'maintainer', type: 'User' },
    { id: 14, login: 'outsider', type: 'User' },
  ];
  let lastId = 100_000;
  return {
    url,
    folder,
    nextId: () => ++lastId,
    app: {
      id: 4242,
      slug: 'swell',
      name: manifest.name as string,
      homepage: 'https://swell.example.com',
      clientId: 'Iv23standin',
      owner,
      bot,
      permissions: manifest.default_permissions as Permissions,
      events: manifest.default_events as string[],
      publicKey: keys.publicKey,
      privateKey: keys.privateKey.export({ type: 'pkcs1', format: 'pem' }).toString(),
      webhookSecret: randomBytes(20).toString('hex'),
    },
    users: new Map([owner, bot, ...others].map((user) => [user.login, user])),
    installations: [] as Installation[],
    repos: [] as Repo[],
    tokens: new Map<string, Token>(),
    manifestCodes: new Set<string>(),
    attachments: new Map<string, { bytes: Buffer; type: string }>(),
    signedUrls: new Map<string, { bytes: Buffer; type: string; expiresAt: number }>(),
    violations: [] as string[],
    /** Set, it is a GitHub Enterprise Server. */
    enterpriseVersion: null as string | null,
    events: new EventEmitter(),
  };
}

/** Any login names an account: it comes into being on first use. */
export function userNamed(world: World, login: string, type?: User['type']) {
  if (!world.users.has(login)) {
    world.users.set(login, {
      id: world.nextId(),
      login,
      type: type ?? (/\[bot\]$|^Copilot$/.test(login) ? 'Bot' : 'User'),
    });
  }
  return world.users.get(login)!;
}

export function repoNamed(world: World, owner: string, name: string) {
  const owned = world.repos.filter((repo) => repo.owner.login.toLowerCase() === owner.toLowerCase());
  const matches = (candidate: string) => candidate.toLowerCase() === name.toLowerCase();
  return owned.find((repo) => matches(repo.name)) ?? owned.find((repo) => repo.formerNames.some(matches));
}

export const fullName = (repo: Repo) => `${repo.owner.login}/${repo.name}`;

export const roleOf = (repo: Repo, user: User) =>
  repo.roles.get(user.login) ?? (user.type === 'User' ? 'read' : 'none');

/** GitHub's times have whole seconds, so two events can carry the same one. */
export const timestamp = (ms = Date.now()) => new Date(ms).toISOString().replace(/\.\d+Z$/, 'Z');

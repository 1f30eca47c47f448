import { join } from 'node:path';
import { announce } from '../state/announce.ts';
import { type Files, git, writeCommit } from '../state/git.ts';
import { install, removeFromInstallation } from '../state/installations.ts';
import { repoJson } from '../state/shapes.ts';
import { fullName, type MergeSettings, type Repo, repoNamed, userNamed, type World } from '../state/world.ts';
import { actor, type By } from './actor.ts';
import { checkActions } from './checks.ts';
import { codeActions } from './code.ts';
import { issueActions } from './issues.ts';
import { pullActions } from './pulls.ts';

export interface NewRepository {
  name?: string;
  /** Without files the repository has no commit. */
  files?: Files;
  defaultBranch?: string;
  /** Another owner than the App's has an installation of its own. */
  owner?: string;
  private?: boolean;
  allowsDrafts?: boolean;
  installed?: boolean;
}

function storeRepository(world: World, options: NewRepository) {
  const id = world.nextId();
  const { name = `project-${world.repos.length + 1}`, files = {}, defaultBranch = 'main' } = options;
  const owner = options.owner ? userNamed(world, options.owner, 'Organization') : world.app.owner;
  if (repoNamed(world, owner.login, name)?.name === name) throw new Error(`${owner.login}/${name} exists already`);
  const repo: Repo = {
    id,
    owner,
    name,
    formerNames: [],
    private: options.private ?? true,
    allowsDrafts: options.allowsDrafts ?? true,
    archived: false,
    defaultBranch,
    gitDir: join(world.folder, `${id}.git`),
    installation: null,
    roles: new Map([['maintainer', 'write']]),
    issues: [],
    comments: [],
    labels: [],
    reactions: [],
    checkRuns: [],
    statuses: [],
    rulesets: new Set(),
    settings: {
      allow_merge_commit: true,
      allow_squash_merge: true,
      allow_rebase_merge: true,
      delete_branch_on_merge: false,
    },
    verifiedCommits: new Set(),
    mergeability: new Map(),
  };
  git(repo, ['init', '--bare', '--template=', '--initial-branch', defaultBranch, repo.gitDir], { cwd: world.folder });
  if (Object.keys(files).length > 0) {
    git(repo, ['update-ref', 'HEAD', writeCommit(repo, null, files, actor(world), 'Start the project')]);
  }
  world.repos.push(repo);
  return repo;
}

/** A repository as people use it. Each action takes effect at once; its webhooks follow in the background. */
export function createRepository(world: World, options: NewRepository = {}) {
  const repo = storeRepository(world, options);
  if (options.installed ?? true) install(world, repo);
  return {
    id: repo.id,
    owner: repo.owner.login,
    defaultBranch: repo.defaultBranch,
    gitDir: repo.gitDir,
    get name() {
      return repo.name;
    },
    get fullName() {
      return fullName(repo);
    },
    get cloneUrl() {
      return repoJson(world, repo).clone_url;
    },
    get htmlUrl() {
      return repoJson(world, repo).html_url;
    },
    get installationId() {
      return repo.installation?.id;
    },
    ...issueActions(world, repo),
    ...codeActions(world, repo),
    ...pullActions(world, repo),
    ...checkActions(world, repo),
    setRole(login: string, role: 'admin' | 'maintain' | 'write' | 'triage' | 'read' | 'none') {
      repo.roles.set(userNamed(world, login).login, role);
    },
    /** The allowed merge methods, and whether a merged branch is deleted. */
    configure: (settings: Partial<MergeSettings>) => void Object.assign(repo.settings, settings),
    rename(name: string, by?: By) {
      const changes = { repository: { name: { from: repo.name } } };
      repo.formerNames.push(repo.name);
      repo.name = name;
      announce(world, repo, 'repository.renamed', actor(world, by), { changes });
    },
    setDefaultBranch(name: string, by?: By) {
      const changes = { default_branch: { from: repo.defaultBranch } };
      repo.defaultBranch = name;
      git(repo, ['symbolic-ref', 'HEAD', `refs/heads/${name}`]);
      announce(world, repo, 'repository.edited', actor(world, by), { changes });
    },
    archive(by?: By) {
      repo.archived = true;
      announce(world, repo, 'repository.archived', actor(world, by), {});
    },
    install: () => install(world, repo),
    /** Takes only this repository out of the installation. */
    uninstall: () => removeFromInstallation(world, repo),
  };
}

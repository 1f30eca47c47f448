import { announce } from './announce.ts';
import { changedFiles, git, isAncestor, NO_COMMIT, readCommits, resolve } from './git.ts';
import { announceChange, closeByKeywords, setState } from './issues.ts';
import { rulesOn, unmetChecks } from './rules.ts';
import { appJson, checkSuiteJson } from './shapes.ts';
import type { Issue, Json, Repo, User, World } from './world.ts';

export const branchOf = (ref: string) => /^refs\/heads\/(.+)/s.exec(ref)?.[1];

export const openPulls = (repo: Repo) => repo.issues.filter((issue) => issue.pull && issue.state === 'open');

/** What a ruleset says against moving a ref to a commit that the repository has. */
export function brokenRules(repo: Repo, ref: string, after: string, before = resolve(repo, ref) ?? NO_COMMIT) {
  const change = before === NO_COMMIT ? 'creation' : after === NO_COMMIT ? 'deletion' : 'update';
  const brought = () => (change === 'deletion' ? [] : readCommits(repo, after, '--not', '--branches'));
  const broken: Record<string, (parameters: Json) => string | false> = {
    branch_name_pattern: ({ pattern }) =>
      change === 'creation' &&
      !new RegExp(pattern).test(branchOf(ref)!) &&
      `Branch name must match a given regex pattern: ${pattern}`,
    creation: () => change === 'creation' && 'Cannot create ref due to creations being restricted.',
    update: () => change === 'update' && 'Cannot update this protected ref.',
    deletion: () => change === 'deletion' && 'Cannot delete this branch',
    pull_request: () => change === 'update' && 'Changes must be made through a pull request.',
    non_fast_forward: () =>
      change === 'update' && !isAncestor(repo, before, after) && 'Cannot force-push to this branch',
    required_signatures: () =>
      brought().some(({ sha }) => !repo.verifiedCommits.has(sha)) && 'Commits must have verified signatures.',
    commit_message_pattern: ({ pattern }) =>
      brought().some(({ message }) => !new RegExp(pattern).test(message)) &&
      `Commit message must match a given regex pattern: ${pattern}`,
    required_status_checks: () => change !== 'deletion' && unmetChecks(repo, branchOf(ref)!, after).join(' '),
  };
  const branch = branchOf(ref);
  return (branch ? rulesOn(repo, branch) : []).flatMap(({ type, parameters }) => broken[type]?.(parameters) || []);
}

export const workflowRefusal = (path: string) =>
  `refusing to allow a GitHub App to create or update workflow \`${path}\` without \`workflows\` permission`;

/** `NO_COMMIT` deletes the ref. */
export function moveRef(world: World, repo: Repo, ref: string, after: string, by: User) {
  const before = resolve(repo, ref) ?? NO_COMMIT;
  git(repo, ['update-ref', ref, after, before]);
  refMoved(world, repo, { ref, before, after }, by);
}

export function movePullHead(world: World, repo: Repo, issue: Issue, after: string, by: User) {
  const before = issue.pull!.headSha;
  issue.pull!.headSha = after;
  git(repo, ['update-ref', `refs/pull/${issue.number}/head`, after]);
  announceChange(world, repo, issue, 'synchronize', by, { before, after });
}

/** All that follows on GitHub when a ref has changed. */
export function refMoved(world: World, repo: Repo, update: { ref: string; before: string; after: string }, by: User) {
  const { ref, before, after } = update;
  const branch = branchOf(ref);
  if (!branch || before === after) return;
  const created = before === NO_COMMIT;
  const deleted = after === NO_COMMIT;
  const commits = deleted ? [] : readCommits(repo, ...(created ? ['-1', after] : [`${before}..${after}`])).reverse();
  const described = commits.map((commit) => describeCommit(repo, commit));
  announce(world, repo, 'push', by, {
    ...update,
    created,
    deleted,
    forced: !created && !deleted && !isAncestor(repo, before, after),
    base_ref: null,
    commits: described,
    head_commit: described.at(-1) ?? null,
    pusher: { name: by.login, email: null },
  });
  for (const issue of openPulls(repo)) {
    const isHead = issue.pull!.head === branch && !issue.pull!.fork;
    if (deleted && (isHead || issue.pull!.base === branch)) setState(world, repo, issue, by, 'closed');
    else if (isHead) movePullHead(world, repo, issue, after, by);
  }
  if (deleted) return;
  const suite = { ...checkSuiteJson(world, repo, after, appJson(world)), head_branch: branch, before, after };
  announce(world, repo, 'check_suite.requested', by, { check_suite: { ...suite, status: 'queued', conclusion: null } });
  if (branch === repo.defaultBranch) for (const { message } of commits) closeByKeywords(world, repo, message, by);
}

function describeCommit(repo: Repo, commit: ReturnType<typeof readCommits>[number]) {
  const files = commit.parents[0] ? changedFiles(repo, commit.parents[0], commit.sha) : [];
  const named = (status: string) => files.filter((file) => file.status === status).map((file) => file.filename);
  return {
    id: commit.sha,
    tree_id: commit.tree,
    message: commit.message,
    timestamp: commit.committer.date,
    author: commit.author,
    committer: commit.committer,
    added: named('added'),
    removed: named('removed'),
    modified: named('modified'),
  };
}

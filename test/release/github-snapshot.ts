import { equal } from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import type { GitHub, Repository } from '../support/github/index.ts';
import { gitEnv } from '../support/github/state/git.ts';

export type GitHubSnapshot = ReturnType<typeof saveGitHub>;

const git = (repo: Repository, ...args: string[]) =>
  execFileSync('git', args, { cwd: repo.gitDir, env: gitEnv(), stdio: 'pipe' });

/** Writes the branches to a git bundle, and gives the rest of the stand-in's only repository. */
export function saveGitHub(repo: Repository, bundle: string) {
  git(repo, 'bundle', 'create', bundle, '--branches');
  const issues = repo.issues().map(({ id, number, title, body, state, user }) => {
    return { kind: 'issue' as const, id, number, title, body, state, by: user.login, labels: repo.labels(number) };
  });
  const pulls = repo.pulls().map(({ id, number, title, body, draft, merged, user, head, base }) => {
    const text = { title, body: body ?? '', draft, by: user.login, head: head.ref, base: base.ref };
    return { kind: 'pull' as const, id, number, merged, ...text };
  });
  const comments = [...issues, ...pulls].flatMap(({ number }) =>
    repo.comments(number).map(({ id, body, user }) => ({ kind: 'comment' as const, id, number, body, by: user.login })),
  );
  const checks = repo.checkRuns().map(({ name, head_sha, external_id, conclusion, output: { title, summary } }) => {
    return { name, head_sha, external_id, conclusion, output: { title, summary } };
  });
  const entries = [...issues, ...pulls, ...comments].sort((one, other) => one.id - other.id);
  return { id: repo.id, name: repo.name, entries, checks };
}

/** Swell has stored the ids of comments. The stand-in counts them up, so those on the way are made and deleted. */
function commentWithId(
  repo: Repository,
  { id, number, body, by }: { id: number; number: number; body: string; by: string },
) {
  let comment = repo.comment(number, body, { by });
  while (comment.id < id) {
    repo.deleteComment(comment);
    comment = repo.comment(number, body, { by });
  }
  equal(comment.id, id);
}

/** Does it all again on a fresh stand-in that sends no webhooks, with the same numbers, comment ids and commits. */
export async function replayGitHub(github: GitHub, snapshot: GitHubSnapshot, bundle: string) {
  const repo = github.createRepository({ name: snapshot.name });
  equal(repo.id, snapshot.id);
  const resetBranches = () => git(repo, 'fetch', bundle, '+refs/heads/*:refs/heads/*');
  resetBranches();
  for (const entry of snapshot.entries) {
    if (entry.kind === 'comment') {
      commentWithId(repo, entry);
    } else if (entry.kind === 'issue') {
      equal(repo.openIssue({ ...entry, labels: [] }).number, entry.number);
      if (entry.state === 'closed') repo.closeIssue(entry);
    } else {
      const { kind, id, number, merged, ...pull } = entry;
      equal(repo.openPull(pull).number, number);
      if (!merged) continue;
      repo.merge(number, 'squash');
      resetBranches();
    }
  }
  // A new label takes an id too, so labels come after the comments.
  for (const entry of snapshot.entries) {
    if (entry.kind === 'issue') for (const label of entry.labels) repo.label(entry, label);
  }
  const headers = { authorization: `Bearer ${github.installationToken(repo)}`, 'content-type': 'application/json' };
  for (const check of snapshot.checks) {
    const url = `${github.url}/repos/${repo.fullName}/check-runs`;
    equal((await fetch(url, { method: 'POST', headers, body: JSON.stringify(check) })).status, 201);
  }
  return repo;
}

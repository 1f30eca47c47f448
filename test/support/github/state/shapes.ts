import {
  type Comment,
  fullName,
  type Installation,
  type Issue,
  type Json,
  type Repo,
  type User,
  type World,
} from './world.ts';

const pageUrl = (world: World, repo: Repo) => `${world.url}/${fullName(repo)}`;
export const apiUrl = (world: World, repo: Repo) => `${world.url}/repos/${fullName(repo)}`;

export const userJson = (world: World, user: User) => ({
  ...user,
  node_id: `U_${user.id}`,
  url: `${world.url}/users/${encodeURIComponent(user.login)}`,
  html_url: `${world.url}/${user.login}`,
  site_admin: false,
});

export function appJson(world: World) {
  const { id, slug, name, clientId, owner, permissions, events } = world.app;
  const html_url = `${world.url}/apps/${slug}`;
  return {
    id,
    slug,
    name,
    client_id: clientId,
    owner: userJson(world, owner),
    html_url,
    external_url: world.app.homepage,
    permissions,
    events,
  };
}

export const installationJson = (world: World, { id, account }: Installation) => ({
  id,
  account: userJson(world, account),
  app_id: world.app.id,
  app_slug: world.app.slug,
  target_id: account.id,
  target_type: account.type,
  repository_selection: 'selected',
  permissions: world.app.permissions,
  events: world.app.events,
  suspended_at: null,
});

/** All that installation events say of a repository: no owner and no URLs. */
export const briefRepoJson = (repo: Repo) => ({
  id: repo.id,
  node_id: `R_${repo.id}`,
  name: repo.name,
  full_name: fullName(repo),
  private: repo.private,
});

export const repoJson = (world: World, repo: Repo) => ({
  ...briefRepoJson(repo),
  owner: userJson(world, repo.owner),
  url: apiUrl(world, repo),
  html_url: pageUrl(world, repo),
  clone_url: `${pageUrl(world, repo)}.git`,
  default_branch: repo.defaultBranch,
  visibility: repo.private ? 'private' : 'public',
  description: null,
  fork: false,
  archived: repo.archived,
  disabled: false,
  has_issues: true,
});

export const labelNamed = (repo: Repo, name: string) =>
  repo.labels.find((label) => label.name.toLowerCase() === name.toLowerCase());

function authorship(world: World, repo: Repo, user: User) {
  return { user: userJson(world, user), author_association: repo.roles.has(user.login) ? 'COLLABORATOR' : 'NONE' };
}

const issuePage = (world: World, repo: Repo, issue: Issue) =>
  `${pageUrl(world, repo)}/${issue.pull ? 'pull' : 'issues'}/${issue.number}`;

const viaApp = (world: World, user: User) => (user === world.app.bot ? appJson(world) : null);

function sharedByIssuesAndPulls(world: World, repo: Repo, issue: Issue) {
  return {
    number: issue.number,
    html_url: issuePage(world, repo, issue),
    title: issue.title,
    body: issue.body,
    ...authorship(world, repo, issue.user),
    labels: issue.labels.map((name) => ({ ...labelNamed(repo, name) })),
    state: issue.state,
    locked: false,
    assignee: null,
    assignees: [],
    milestone: null,
    comments: repo.comments.filter((comment) => comment.issue === issue).length,
    created_at: issue.createdAt,
    updated_at: issue.updatedAt,
    closed_at: issue.closedAt,
  };
}

export function issueJson(world: World, repo: Repo, issue: Issue) {
  const { pull, blockedBy } = issue;
  const blocking = repo.issues.filter((other) => other.blockedBy.includes(issue));
  const open = (issues: Issue[]) => issues.filter((other) => other.state === 'open').length;
  return {
    ...sharedByIssuesAndPulls(world, repo, issue),
    id: issue.id,
    node_id: pull ? `PR_${pull.id}` : `I_${issue.id}`,
    url: `${apiUrl(world, repo)}/issues/${issue.number}`,
    repository_url: apiUrl(world, repo),
    state_reason: issue.stateReason,
    performed_via_github_app: viaApp(world, issue.user),
    issue_dependencies_summary: {
      blocked_by: open(blockedBy),
      total_blocked_by: blockedBy.length,
      blocking: open(blocking),
      total_blocking: blocking.length,
    },
    ...(pull && {
      draft: pull.draft,
      pull_request: {
        url: `${apiUrl(world, repo)}/pulls/${issue.number}`,
        html_url: issuePage(world, repo, issue),
        merged_at: pull.mergeCommit && issue.closedAt,
      },
    }),
  };
}

function forkJson(world: World, repo: Repo, owner: User) {
  return { ...repoJson(world, { ...repo, id: repo.id + 10_000_000, owner }), fork: true };
}

export function pullJson(world: World, repo: Repo, issue: Issue) {
  const pull = issue.pull!;
  const side = (ref: string, sha: string, home: ReturnType<typeof repoJson>) => ({
    label: `${home.owner.login}:${ref}`,
    ref,
    sha,
    user: home.owner,
    repo: home,
  });
  return {
    ...sharedByIssuesAndPulls(world, repo, issue),
    id: pull.id,
    node_id: `PR_${pull.id}`,
    url: `${apiUrl(world, repo)}/pulls/${issue.number}`,
    head: side(pull.head, pull.headSha, pull.fork ? forkJson(world, repo, pull.fork) : repoJson(world, repo)),
    base: side(pull.base, pull.baseSha, repoJson(world, repo)),
    draft: pull.draft,
    requested_reviewers: (pull.requested ?? []).filter(({ login }) => login),
    requested_teams: (pull.requested ?? []).filter(({ slug }) => slug),
    merged: pull.mergeCommit !== null,
    merged_at: pull.mergeCommit && issue.closedAt,
    merge_commit_sha: pull.mergeCommit,
    mergeable: null,
    mergeable_state: 'unknown',
  };
}

export const commentJson = (world: World, repo: Repo, comment: Comment) => ({
  id: comment.id,
  node_id: `IC_${comment.id}`,
  url: `${apiUrl(world, repo)}/issues/comments/${comment.id}`,
  html_url: `${issuePage(world, repo, comment.issue)}#issuecomment-${comment.id}`,
  issue_url: `${apiUrl(world, repo)}/issues/${comment.issue.number}`,
  body: comment.body,
  ...authorship(world, repo, comment.user),
  performed_via_github_app: viaApp(world, comment.user),
  created_at: comment.createdAt,
  updated_at: comment.updatedAt,
});

/** A review, or one of its inline comments. */
export const reviewPartJson = (world: World, repo: Repo, issue: Issue, part: Json) => ({
  ...part,
  node_id: `${part.path ? 'PRRC' : 'PRR'}_${part.id}`,
  resolved: undefined,
  ...authorship(world, repo, part.user),
  html_url: `${issuePage(world, repo, issue)}#${part.path ? 'discussion_r' : 'pullrequestreview-'}${part.id}`,
  pull_request_url: `${apiUrl(world, repo)}/pulls/${issue.number}`,
});

export function checkSuiteJson(world: World, repo: Repo, sha: string, app: Json) {
  const pulls = repo.issues.filter(({ state, pull }) => state === 'open' && pull?.headSha === sha && !pull.fork);
  const home = { id: repo.id, name: repo.name, url: apiUrl(world, repo) };
  return {
    id: Number.parseInt(sha.slice(0, 8), 16) + app.id,
    head_sha: sha,
    head_branch: pulls[0]?.pull?.head ?? null,
    app,
    pull_requests: pulls.map(({ number, pull }) => ({
      id: pull!.id,
      number,
      url: `${home.url}/pulls/${number}`,
      head: { ref: pull!.head, sha, repo: home },
      base: { ref: pull!.base, sha: pull!.baseSha, repo: home },
    })),
  };
}

export function checkRunJson(world: World, repo: Repo, { annotations, actions, log, ...run }: Json) {
  const suite = checkSuiteJson(world, repo, run.head_sha, run.app);
  const url = `${apiUrl(world, repo)}/check-runs/${run.id}`;
  return {
    ...run,
    node_id: `CR_${run.id}`,
    url,
    html_url: `${pageUrl(world, repo)}/runs/${run.id}`,
    output: { ...run.output, annotations_count: annotations.length, annotations_url: `${url}/annotations` },
    check_suite: suite,
    pull_requests: suite.pull_requests,
  };
}

import { announce } from './announce.ts';
import { branchHead } from './git.ts';
import { found, invalid, limitLength, Refusal } from './refusal.ts';
import { apiUrl, commentJson, issueJson, labelNamed, pullJson, repoJson, userJson } from './shapes.ts';
import { type Comment, fullName, type Issue, type Json, type Repo, timestamp, type User, type World } from './world.ts';

const MAX_BODY = 65_536;

export function issueNumbered(world: World, repo: Repo, number: number | string) {
  const issue = found(repo.issues[Number(number) - 1]);
  if (!issue.movedTo) return issue;
  const location = `${apiUrl(world, issue.movedTo.repo)}/issues/${issue.movedTo.number}`;
  throw new Refusal(301, 'Moved Permanently', { headers: { location } });
}

/** The name in an issue's history for a webhook's action, where it has one. */
function eventFor(action: string, changes: Json) {
  if (action === 'edited') return changes.base ? 'base_ref_changed' : changes.title && 'renamed';
  if (action === 'converted_to_draft') return 'convert_to_draft';
  return ['labeled', 'unlabeled', 'closed', 'reopened', 'ready_for_review'].includes(action) && action;
}

/** The same change is an `issues` event on an issue and a `pull_request` event on a pull request. */
export function announceChange(world: World, repo: Repo, issue: Issue, action: string, by: User, extra: Json = {}) {
  issue.updatedAt = timestamp();
  const { changes = {}, label, event = eventFor(action, changes) } = extra;
  if (event)
    issue.events.push({
      id: world.nextId(),
      event,
      actor: userJson(world, by),
      created_at: timestamp(),
      ...(label && { label }),
    });
  const subject = issue.pull
    ? { number: issue.number, pull_request: pullJson(world, repo, issue) }
    : { issue: issueJson(world, repo, issue) };
  announce(world, repo, `${issue.pull ? 'pull_request' : 'issues'}.${action}`, by, {
    ...subject,
    ...extra,
    event: undefined,
  });
}

export function ensureLabel(world: World, repo: Repo, { name, color = 'ededed', description = null }: Json) {
  limitLength('Label', 'name', name, 50);
  limitLength('Label', 'description', description, 100);
  if (!/^[0-9a-f]{6}$/i.test(color)) throw invalid('Label', { field: 'color', code: 'invalid' });
  if (!labelNamed(repo, name)) repo.labels.push({ id: world.nextId(), name, color, description, default: false });
  return labelNamed(repo, name);
}

function checkText({ title, body }: Json) {
  if (title !== undefined && !String(title).trim()) throw invalid('Issue', { field: 'title', code: 'missing_field' });
  limitLength('Issue', 'title', title, 256);
  limitLength('Issue', 'body', body, MAX_BODY);
}

export function openIssue(world: World, repo: Repo, by: User, { title, body, labels = [], pull }: Json) {
  checkText({ title, body });
  const issue: Issue = {
    id: world.nextId(),
    number: repo.issues.length + 1,
    title,
    body: body || null,
    user: by,
    labels: labels.map((name: string) => ensureLabel(world, repo, { name }).name),
    state: 'open',
    stateReason: null,
    createdAt: timestamp(),
    updatedAt: timestamp(),
    closedAt: null,
    blockedBy: [],
    events: [],
    pull,
  };
  repo.issues.push(issue);
  announceChange(world, repo, issue, 'opened', by);
  for (const name of issue.labels) announceChange(world, repo, issue, 'labeled', by, { label: labelNamed(repo, name) });
  return issue;
}

export function editIssue(world: World, repo: Repo, issue: Issue, by: User, text: Json) {
  checkText(text);
  const changes: Json = {};
  for (const field of ['title', 'body'] as const) {
    if (text[field] === undefined || text[field] === issue[field]) continue;
    changes[field] = { from: issue[field] ?? '' };
    issue[field] = text[field];
  }
  if (changes.body) issue.editedAt = timestamp();
  if (Object.keys(changes).length > 0) announceChange(world, repo, issue, 'edited', by, { changes });
}

export function setState(world: World, repo: Repo, issue: Issue, by: User, state: Issue['state'], reason?: string) {
  if (issue.state === state) return;
  if (issue.pull?.mergeCommit && state === 'open') {
    throw invalid('PullRequest', { field: 'state', message: 'state cannot be changed. The pull request is merged.' });
  }
  if (issue.pull && state === 'open' && !branchHead(repo, issue.pull.base)) {
    throw invalid('PullRequest', {
      field: 'state',
      message: `state cannot be changed. The ${issue.pull.base} branch has been deleted.`,
    });
  }
  issue.state = state;
  issue.closedAt = state === 'closed' ? timestamp() : null;
  issue.stateReason = state === 'closed' ? (reason ?? 'completed') : 'reopened';
  announceChange(world, repo, issue, state === 'closed' ? 'closed' : 'reopened', by);
}

export function addLabel(world: World, repo: Repo, issue: Issue, by: User, name: string) {
  const label = ensureLabel(world, repo, { name });
  if (issue.labels.includes(label.name)) return;
  issue.labels.push(label.name);
  announceChange(world, repo, issue, 'labeled', by, { label });
}

export function removeLabel(world: World, repo: Repo, issue: Issue, by: User, name: string) {
  const label = labelNamed(repo, name);
  if (!issue.labels.includes(label?.name)) throw new Refusal(404, 'Label does not exist');
  issue.labels = issue.labels.filter((other) => other !== label.name);
  announceChange(world, repo, issue, 'unlabeled', by, { label });
}

export function checkCommentText(body: string) {
  if (!body.trim()) throw invalid('IssueComment', { field: 'body', message: 'Body cannot be blank' });
  limitLength('IssueComment', 'body', body, MAX_BODY);
}

function announceComment(world: World, repo: Repo, comment: Comment, action: string, by: User, extra = {}) {
  comment.issue.updatedAt = timestamp();
  const payload = { issue: issueJson(world, repo, comment.issue), comment: commentJson(world, repo, comment) };
  announce(world, repo, `issue_comment.${action}`, by, { ...payload, ...extra });
}

export const commentWithId = (repo: Repo, id: number | string) =>
  found(repo.comments.find((comment) => comment.id === Number(id)));

export function addComment(world: World, repo: Repo, issue: Issue, by: User, body: string) {
  checkCommentText(body);
  const comment = { id: world.nextId(), issue, user: by, body, createdAt: timestamp(), updatedAt: timestamp() };
  repo.comments.push(comment);
  announceComment(world, repo, comment, 'created', by);
  return commentJson(world, repo, comment);
}

export function editComment(world: World, repo: Repo, comment: Comment, by: User, body: string) {
  checkCommentText(body);
  const changes = { body: { from: comment.body } };
  Object.assign(comment, { body, updatedAt: timestamp(), editedAt: timestamp() });
  announceComment(world, repo, comment, 'edited', by, { changes });
  return commentJson(world, repo, comment);
}

export function deleteComment(world: World, repo: Repo, comment: Comment, by: User) {
  repo.comments.splice(repo.comments.indexOf(comment), 1);
  announceComment(world, repo, comment, 'deleted', by);
}

export function setBlockedBy(world: World, repo: Repo, issue: Issue, blocker: Issue, by: User, blocked: boolean) {
  if (blocked && (issue === blocker || issue.blockedBy.includes(blocker))) {
    throw invalid('Issue', { field: 'issue_id', message: 'Target issue has already been taken' });
  }
  issue.blockedBy = blocked ? [...issue.blockedBy, blocker] : issue.blockedBy.filter((other) => other !== blocker);
  const change = blocked ? 'added' : 'removed';
  const pair = {
    blocked_issue_id: issue.id,
    blocked_issue: issueJson(world, repo, issue),
    blocking_issue_id: blocker.id,
    blocking_issue: issueJson(world, repo, blocker),
  };
  const home = repoJson(world, repo);
  issue.events.push({
    id: world.nextId(),
    event: `blocked_by_${change}`,
    actor: userJson(world, by),
    created_at: timestamp(),
    blocked_by: { number: blocker.number, title: blocker.title, state: blocker.state, repository: home },
  });
  announce(world, repo, `issue_dependencies.blocked_by_${change}`, by, { ...pair, blocking_issue_repo: home });
  announce(world, repo, `issue_dependencies.blocking_${change}`, by, { ...pair, blocked_issue_repo: home });
}

export function transferIssue(world: World, repo: Repo, issue: Issue, target: Repo, by: User) {
  const labels = issue.labels.filter((name) => labelNamed(target, name));
  const moved = { ...issue, id: world.nextId(), number: target.issues.length + 1, labels, blockedBy: [] };
  target.issues.push(moved);
  target.comments.push(
    ...repo.comments.filter((comment) => comment.issue === issue).map((comment) => ({ ...comment, issue: moved })),
  );
  repo.comments = repo.comments.filter((comment) => comment.issue !== issue);
  issue.movedTo = { repo: target, number: moved.number };
  announceChange(world, repo, issue, 'transferred', by, {
    changes: { new_issue: issueJson(world, target, moved), new_repository: repoJson(world, target) },
  });
  announceChange(world, target, moved, 'opened', by, {
    changes: { old_issue: issueJson(world, repo, issue), old_repository: repoJson(world, repo) },
  });
  return moved;
}

export function closeByKeywords(world: World, repo: Repo, text: string, by: User) {
  const keywords = /\b(?:close[sd]?|fix(?:e[sd])?|resolve[sd]?):?\s+([\w.-]+\/[\w.-]+)?#(\d+)\b/gi;
  for (const [, home = fullName(repo), number] of text.matchAll(keywords)) {
    const issue = home === fullName(repo) ? repo.issues[Number(number) - 1] : undefined;
    if (issue && !issue.pull && !issue.movedTo) setState(world, repo, issue, by, 'closed');
  }
}

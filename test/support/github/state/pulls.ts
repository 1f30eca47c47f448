import { announce } from './announce.ts';
import { branchHead, git, isAncestor } from './git.ts';
import { announceChange, checkCommentText, issueNumbered, openIssue } from './issues.ts';
import { openPulls } from './refs.ts';
import { found, invalid, Refusal } from './refusal.ts';
import { pullJson, reviewPartJson } from './shapes.ts';
import { type Issue, type Json, type Repo, timestamp, type User, userNamed, type World } from './world.ts';

export function pullNumbered(world: World, repo: Repo, number: number | string) {
  const issue = issueNumbered(world, repo, number);
  found(issue.pull);
  return issue;
}

function existingBranch(repo: Repo, field: 'head' | 'base', branch: string) {
  const sha = branchHead(repo, branch);
  if (!sha) throw invalid('PullRequest', { field, code: 'invalid' });
  return sha;
}

function refuseDraftsWhereUnsupported(repo: Repo, draft: boolean) {
  if (draft && !repo.allowsDrafts) throw new Refusal(422, 'Draft pull requests are not supported in this repository.');
}

/** `forkSha` is the head of a branch in the author's fork. */
export function openPull(world: World, repo: Repo, by: User, { head, base, draft = false, forkSha, ...text }: Json) {
  const baseSha = existingBranch(repo, 'base', base);
  const headSha = forkSha ?? existingBranch(repo, 'head', head);
  if (!forkSha && openPulls(repo).some(({ pull }) => pull!.head === head && pull!.base === base && !pull!.fork)) {
    throw invalid('PullRequest', { message: `A pull request already exists for ${repo.owner.login}:${head}.` });
  }
  if (isAncestor(repo, headSha, baseSha)) {
    throw invalid('PullRequest', { message: `No commits between ${base} and ${head}` });
  }
  refuseDraftsWhereUnsupported(repo, draft);
  const fork = forkSha ? by : null;
  const pull = { id: world.nextId(), head, headSha, base, baseSha, fork, draft, mergeCommit: null };
  const issue = openIssue(world, repo, by, { ...text, pull: { ...pull, reviews: [], reviewComments: [] } });
  git(repo, ['update-ref', `refs/pull/${issue.number}/head`, headSha]);
  return issue;
}

export function retarget(world: World, repo: Repo, issue: Issue, by: User, base: string, event?: string) {
  const pull = issue.pull!;
  if (pull.base === base) return;
  if (issue.state === 'closed') {
    throw invalid('PullRequest', { field: 'base', message: 'Cannot change the base branch of a closed pull request.' });
  }
  const changes = { base: { ref: { from: pull.base }, sha: { from: pull.baseSha } } };
  Object.assign(pull, { baseSha: existingBranch(repo, 'base', base), base });
  announceChange(world, repo, issue, 'edited', by, { changes, event });
}

export function setDraft(world: World, repo: Repo, issue: Issue, by: User, draft: boolean) {
  if (issue.pull!.draft === draft) return;
  refuseDraftsWhereUnsupported(repo, draft);
  issue.pull!.draft = draft;
  announceChange(world, repo, issue, draft ? 'converted_to_draft' : 'ready_for_review', by);
}

export function submitReview(world: World, repo: Repo, issue: Issue, by: User, { state, body, comments = [] }: Json) {
  const pull = issue.pull!;
  for (const comment of comments) checkCommentText(comment.body);
  const common = { user: by, commit_id: pull.headSha };
  const id = world.nextId();
  const review = { ...common, id, state: state.toUpperCase(), body: body ?? '', submitted_at: timestamp() };
  const inline = comments.map((comment: Json) => ({
    ...common,
    // Copilot's comments bear another login than its review.
    ...(by.login === 'copilot-pull-request-reviewer[bot]' && { user: userNamed(world, 'Copilot') }),
    side: 'RIGHT',
    line: null,
    start_line: null,
    original_line: comment.line ?? null,
    original_commit_id: pull.headSha,
    subject_type: comment.line ? 'line' : 'file',
    diff_hunk: diffHunk(repo, issue, comment.path),
    created_at: timestamp(),
    updated_at: comment.created_at ?? timestamp(),
    ...comment,
    id: world.nextId(),
    pull_request_review_id: id,
  }));
  // GitHub does not promise that this moves the issue's `updated_at`.
  pull.reviews.push(review);
  pull.reviewComments.push(...inline);

  const shape = (part: Json) => reviewPartJson(world, repo, issue, part);
  const pull_request = pullJson(world, repo, issue);
  // Webhooks spell the state in lower case and an empty body as null; the REST API does neither.
  const announced = { ...shape(review), state: state.toLowerCase(), body: body || null };
  announce(world, repo, 'pull_request_review.submitted', by, { review: announced, pull_request });
  for (const comment of inline) {
    announce(world, repo, 'pull_request_review_comment.created', by, { comment: shape(comment), pull_request });
  }
  return { ...shape(review), comments: inline.map(shape) };
}

/** On GitHub a reply is a review of its own, with one comment. */
export function replyInThread(world: World, repo: Repo, issue: Issue, by: User, id: number, body: string) {
  const { path, line, in_reply_to_id } = found(issue.pull!.reviewComments.find((comment) => comment.id === id));
  if (in_reply_to_id) {
    throw invalid('PullRequestReviewComment', {
      field: 'in_reply_to',
      message: 'Replies to replies are not supported',
    });
  }
  const comments = [{ path, line, body, in_reply_to_id: id }];
  return submitReview(world, repo, issue, by, { state: 'commented', comments }).comments[0];
}

function diffHunk(repo: Repo, { pull }: Issue, path: string) {
  const diff = git(repo, ['--literal-pathspecs', 'diff', `${pull!.baseSha}...${pull!.headSha}`, '--', path]);
  return /^@@.*/ms.exec(diff)?.[0] ?? '';
}

import { existingCommit } from '../state/checks.ts';
import { changedFiles } from '../state/git.ts';
import { editIssue, setState } from '../state/issues.ts';
import { mergeState, reportedMergeability, requestMerge } from '../state/merge.ts';
import { openPull, pullNumbered, replyInThread, retarget, submitReview } from '../state/pulls.ts';
import { found, Refusal } from '../state/refusal.ts';
import { pullJson, reviewPartJson } from '../state/shapes.ts';
import type { Issue, Json } from '../state/world.ts';
import { type Call, created, paged, type Routes } from './call.ts';

const pullOf = ({ world, repo, params }: Call) => pullNumbered(world, repo, params.pull_number);

/** A listed pull request lacks the fields that GitHub computes for a single one. */
function listed({ world, repo }: Call, issue: Issue) {
  const { merged, mergeable, mergeable_state, comments, ...simple } = pullJson(world, repo, issue);
  return simple;
}

function listPulls(call: Call) {
  const { state = 'open', head, base, direction = 'desc' } = call.query;
  const label = ({ pull }: Issue) => `${(pull!.fork ?? call.repo.owner).login}:${pull!.head}`;
  const matching = call.repo.issues
    .filter((issue) => issue.pull && [issue.state, 'all'].includes(state) && (!base || issue.pull.base === base))
    // GitHub ignores a head that does not name its owner.
    .filter((issue) => !head?.includes(':') || label(issue) === head);
  return paged(call, direction === 'desc' ? matching.reverse() : matching, (issue) => listed(call, issue));
}

function getPull(call: Call) {
  const mergeable = reportedMergeability(call.repo, pullOf(call));
  const mergeable_state = mergeState(call.repo, pullOf(call), mergeable);
  return { ...pullJson(call.world, call.repo, pullOf(call)), mergeable, mergeable_state };
}

function updatePull(call: Call) {
  const { world, repo, by, body } = call;
  const issue = pullOf(call);
  if (body.base) retarget(world, repo, issue, by, body.base);
  editIssue(world, repo, issue, by, body);
  if (body.state) setState(world, repo, issue, by, body.state);
  return pullJson(world, repo, issue);
}

function requestReviewers(call: Call) {
  const { reviewers = [], team_reviewers: teams = [] } = call.body;
  if (reviewers.some((login: string) => !call.repo.roles.has(login)))
    throw new Refusal(422, 'Reviews may only be requested from collaborators.');
  const pull = pullOf(call).pull!;
  pull.requested = [
    ...(pull.requested ?? []),
    ...reviewers.map((login: string) => ({ login })),
    ...teams.map((slug: string) => ({ slug })),
  ];
  return created(listed(call, pullOf(call)));
}

const partJson = (call: Call, part: Json) => reviewPartJson(call.world, call.repo, pullOf(call), part);
const pagedParts = (call: Call, parts: Json[]) => paged(call, parts, (part) => partJson(call, part));
const reviewOf = (call: Call) =>
  found(pullOf(call).pull!.reviews.find(({ id }) => id === Number(call.params.review_id)));

export const pullRoutes: Routes = {
  'pulls/list': ['pull_requests:read', listPulls],
  'pulls/get': ['pull_requests:read', getPull],
  'pulls/create': [
    'pull_requests:write',
    ({ world, repo, by, body }) => {
      const head = body.head.replace(`${repo.owner.login}:`, '');
      return created(pullJson(world, repo, openPull(world, repo, by, { title: '', ...body, head })));
    },
  ],
  'pulls/update': ['pull_requests:write', updatePull],
  'pulls/merge': ['contents:write', (call) => requestMerge(call.world, call.repo, pullOf(call), call.by, call.body)],
  'pulls/list-files': [
    'pull_requests:read',
    (call) => {
      const { baseSha, headSha } = pullOf(call).pull!;
      return paged(call, changedFiles(call.repo, `${baseSha}...${headSha}`));
    },
  ],
  'repos/list-pull-requests-associated-with-commit': [
    'pull_requests:read',
    (call) => {
      const sha = existingCommit(call.repo, call.params.commit_sha);
      const pulls = call.repo.issues.filter(({ pull }) => pull?.headSha === sha || pull?.mergeCommit === sha);
      return paged(call, pulls, (issue) => listed(call, issue));
    },
  ],
  'pulls/request-reviewers': ['pull_requests:write', requestReviewers],
  'pulls/create-review': [
    'pull_requests:write',
    (call) => {
      if (call.body.event !== 'COMMENT') throw new Error('The stand-in takes only reviews that comment');
      const { comments, ...review } = submitReview(call.world, call.repo, pullOf(call), call.by, {
        ...call.body,
        state: 'commented',
      });
      return review;
    },
  ],
  'pulls/list-reviews': ['pull_requests:read', (call) => pagedParts(call, pullOf(call).pull!.reviews)],
  'pulls/get-review': ['pull_requests:read', (call) => partJson(call, reviewOf(call))],
  'pulls/list-review-comments': ['pull_requests:read', (call) => pagedParts(call, pullOf(call).pull!.reviewComments)],
  'pulls/list-comments-for-review': [
    'pull_requests:read',
    (call) => {
      const { id } = reviewOf(call);
      const comments = pullOf(call).pull!.reviewComments.filter((comment) => comment.pull_request_review_id === id);
      return pagedParts(call, comments);
    },
  ],
  'pulls/create-reply-for-review-comment': [
    'pull_requests:write',
    (call) => {
      const { world, repo, by, params, body } = call;
      return created(replyInThread(world, repo, pullOf(call), by, Number(params.comment_id), body.body));
    },
  ],
};

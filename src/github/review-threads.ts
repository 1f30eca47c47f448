import { z } from 'zod';
import { type Api, FULL_PAGE, findOrCreate } from './client.ts';
import type { Remark } from './issue-comments.ts';
import { marked, markerFor, markerOf } from './once-marker.ts';
import { unlessGone } from './refusals.ts';

export interface ReviewComment extends Remark {
  /** The id of the first comment of its thread. */
  thread: number;
  review: number | null;
  path: string;
  line: number | null;
  /** Of a comment on several lines. */
  startLine: number | null;
  /** The diff down to `line`. */
  hunk: string;
}

export async function listReviewComments({ octokit, repo }: Api, pull: number): Promise<ReviewComment[]> {
  const rows = await octokit.paginate(octokit.rest.pulls.listReviewComments, {
    ...repo,
    ...FULL_PAGE,
    pull_number: pull,
  });
  return rows.map((row) => ({
    id: row.id,
    thread: row.in_reply_to_id ?? row.id,
    review: row.pull_request_review_id,
    path: row.path,
    line: row.line ?? row.original_line ?? null,
    startLine: (row.line ? row.start_line : row.original_start_line) ?? null,
    hunk: row.diff_hunk,
    updatedAt: Date.parse(row.updated_at),
    author: row.user?.login ?? 'ghost',
    body: row.body,
  }));
}

/** The summaries of the submitted reviews. GitHub gives no time of an edit for them. */
export async function listReviews({ octokit, repo }: Api, pull: number): Promise<(Remark & { state: string })[]> {
  const rows = await octokit.paginate(octokit.rest.pulls.listReviews, { ...repo, ...FULL_PAGE, pull_number: pull });
  return rows.flatMap(({ id, user, body, state, submitted_at: at }) =>
    at ? { id, author: user?.login ?? 'ghost', body, state, updatedAt: Date.parse(at) } : [],
  );
}

const THREADS = `query($owner: String!, $repo: String!, $pull: Int!, $after: String) {
  repository(owner: $owner, name: $repo) { pullRequest(number: $pull) { reviewThreads(first: 100, after: $after) {
    pageInfo { hasNextPage endCursor }
    nodes { isResolved comments(first: 1) { nodes { fullDatabaseId } } }
  } } }
}`;
const Threads = z.object({
  pageInfo: z.object({ hasNextPage: z.boolean(), endCursor: z.string().nullable() }),
  nodes: z.array(
    z.object({
      isResolved: z.boolean(),
      comments: z.object({ nodes: z.array(z.object({ fullDatabaseId: z.coerce.number() })) }),
    }),
  ),
});

/** The ids of their first comments. Only GraphQL says whether a thread is resolved. */
export async function fetchResolvedThreads({ octokit, repo }: Api, pull: number): Promise<Set<number>> {
  const resolved = new Set<number>();
  for (let after: string | null = null, more = true; more; ) {
    type Reply = { repository: { pullRequest: { reviewThreads: unknown } } };
    const reply: Reply = await octokit.graphql(THREADS, { ...repo, pull, after });
    const { nodes, pageInfo } = Threads.parse(reply.repository.pullRequest.reviewThreads);
    for (const { isResolved, comments } of nodes)
      if (isResolved && comments.nodes[0]) resolved.add(comments.nodes[0].fullDatabaseId);
    [after, more] = [pageInfo.endCursor, pageInfo.hasNextPage];
  }
  return resolved;
}

/** However often it is called with one key, there is one reply. A thread that was deleted gets none. */
export async function replyOnce(api: Api, pull: number, thread: number, key: string, body: string): Promise<void> {
  const { octokit, repo } = api;
  await findOrCreate<unknown>(
    async () => {
      const [login, comments] = await Promise.all([api.login(), listReviewComments(api, pull)]);
      return comments.find((comment) => comment.author === login && markerOf(comment.body) === markerFor(key));
    },
    () =>
      unlessGone(
        octokit.rest.pulls.createReplyForReviewComment({
          ...repo,
          pull_number: pull,
          comment_id: thread,
          body: marked(body, key),
        }),
      ),
  );
}

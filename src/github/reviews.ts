import { type Api, FULL_PAGE, findOrCreate } from './client.ts';
import { unlessGone } from './errors.ts';
import { marked, markerFor, markerOf } from './markers.ts';

export interface ReviewComment {
  id: number;
  /** The id of the first comment of its thread. */
  thread: number;
  review: number | null;
  path: string;
  line: number | null;
  /** The lines that it is about have changed since. */
  outdated: boolean;
  author: string;
  body: string;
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
    outdated: !row.line && Boolean(row.original_line),
    author: row.user?.login ?? 'ghost',
    body: row.body,
  }));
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

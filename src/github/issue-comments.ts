import { InputError } from '../../schemas/errors.ts';
import { type Api, FULL_PAGE, findOrCreate } from './client.ts';
import { marked, markerFor, markerOf } from './once-marker.ts';
import { GitHubRefusal, isGraphQlError, unlessGone } from './refusals.ts';

/** A comment, the summary of a review, or a comment on a line. */
export interface Remark {
  id: number;
  author: string;
  body: string;
  updatedAt: number;
}

export async function listComments({ octokit, repo }: Api, number: number): Promise<(Remark & { isBot: boolean })[]> {
  const rows = await octokit.paginate(octokit.rest.issues.listComments, {
    ...repo,
    ...FULL_PAGE,
    issue_number: number,
  });
  return rows.map((row) => ({
    id: row.id,
    author: row.user?.login ?? 'ghost',
    isBot: row.user?.type === 'Bot',
    body: row.body ?? '',
    updatedAt: Date.parse(row.updated_at),
  }));
}

/** Posts `body`, unless Swell has a comment there that `isIt` recognises. Gives the comment as it stands. */
export function ensureComment(
  api: Api,
  number: number,
  body: string,
  isIt: (body: string) => boolean,
): Promise<{ id: number; body: string }> {
  return findOrCreate<{ id: number; body: string }>(
    async () => {
      const [login, comments] = await Promise.all([api.login(), listComments(api, number)]);
      return comments.find((comment) => comment.author === login && isIt(comment.body));
    },
    async () => {
      const { data } = await api.octokit.rest.issues.createComment({ ...api.repo, issue_number: number, body });
      return { id: data.id, body };
    },
  );
}

/** However often it is called with one key, there is one comment. */
export async function commentOnce(api: Api, number: number, key: string, body: string): Promise<void> {
  await ensureComment(api, number, marked(body, key), (text) => markerOf(text) === markerFor(key));
}

export async function hasComment({ octokit, repo }: Api, id: number): Promise<boolean> {
  return (await unlessGone(octokit.rest.issues.getComment({ ...repo, comment_id: id }))) !== null;
}

/** False when the comment was deleted. */
export async function editComment({ octokit, repo }: Api, id: number, body: string): Promise<boolean> {
  return (await unlessGone(octokit.rest.issues.updateComment({ ...repo, comment_id: id, body }))) !== null;
}

export type Reactable = { kind: 'issue' | 'comment' | 'review-comment'; id: number };

/** GitHub keeps one reaction of a kind per author, so this is safe to repeat. */
export async function react({ octokit, repo }: Api, to: Reactable, content: 'eyes' | 'confused'): Promise<void> {
  const { reactions } = octokit.rest;
  try {
    if (to.kind === 'issue') await reactions.createForIssue({ ...repo, issue_number: to.id, content });
    else if (to.kind === 'comment') await reactions.createForIssueComment({ ...repo, comment_id: to.id, content });
    else await reactions.createForPullRequestReviewComment({ ...repo, comment_id: to.id, content });
  } catch (error) {
    // A deleted comment or a locked conversation takes no reaction, and the command stands all the same.
    if (!(error instanceof GitHubRefusal)) throw error;
  }
}

/** Of an issue, a comment or a review. Only GraphQL tells an edit from any other change. */
export async function wasEdited({ octokit }: Api, id: string): Promise<boolean> {
  const query = 'query($id: ID!) { node(id: $id) { ... on Comment { lastEditedAt } } }';
  const reply = await octokit
    .graphql<{ node: { lastEditedAt: string | null } | null }>(query, { id })
    .catch((error) => {
      if (!isGraphQlError(error)) throw error;
      // It was deleted meanwhile. Any other refusal says nothing about it, and must not lose a command in silence.
      if (error.errors?.some(({ type }) => type === 'NOT_FOUND')) return null;
      throw new InputError(`GitHub does not say whether a comment was edited. ${error.message}`);
    });
  return reply?.node?.lastEditedAt !== null;
}

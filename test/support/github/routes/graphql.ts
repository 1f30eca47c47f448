import { pullNumbered, setDraft } from '../state/pulls.ts';
import { found, Refusal } from '../state/refusal.ts';
import { type Json, repoNamed, type Token, type World } from '../state/world.ts';
import { authorize } from '../transport/auth.ts';

const MUTATION =
  /^\s*mutation\b.*?\b(markPullRequestReadyForReview|convertPullRequestToDraft)\s*\(\s*input\s*:\s*(?:\$(\w+)|\{\s*pullRequestId\s*:\s*(?:\$(\w+)|"([^"]+)"))/s;

const failure = (type: string, message: string) => ({ data: null, errors: [{ type, message }] });

function reviewThreads(world: World, token: Token, { owner, repo: name, pull, after }: Json) {
  const repo = found(repoNamed(world, owner, name));
  authorize(token, repo, 'pull_requests:read');
  const firsts = pullNumbered(world, repo, pull).pull!.reviewComments.filter((comment) => !comment.in_reply_to_id);
  const end = Number(after ?? 0) + 100;
  const nodes = firsts.slice(end - 100, end).map(({ id, resolved = false }) => ({
    isResolved: resolved,
    comments: { nodes: [{ fullDatabaseId: String(id) }] },
  }));
  const pageInfo = { hasNextPage: end < firsts.length, endCursor: String(end) };
  return { data: { repository: { pullRequest: { reviewThreads: { nodes, pageInfo } } } } };
}

function lastEdit(world: World, nodeId: string) {
  const written: Json[] = world.repos.flatMap(({ issues, comments }) => [
    ...issues,
    ...comments,
    ...issues.flatMap(({ pull }) => (pull ? [...pull.reviews, ...pull.reviewComments] : [])),
  ]);
  const node = written.find(({ id }) => id === Number(nodeId.split('_')[1]));
  return node
    ? { data: { node: { lastEditedAt: node.editedAt ?? null } } }
    : failure('NOT_FOUND', 'Could not resolve to a node');
}

/** The queries and mutations that REST lacks. As on GitHub, a failure is a 200 with `errors`. */
export function answerGraphql(world: World, token: Token, { query = '', variables = {} }: Json = {}) {
  if (/^\s*query\b.*\breviewThreads\(/s.test(query)) return reviewThreads(world, token, variables);
  if (/^\s*query\b.*\bnode\(.*on Comment \{ lastEditedAt/s.test(query)) return lastEdit(world, variables.id);
  const [, name, inputVariable, idVariable, literalId] = MUTATION.exec(query) ?? [];
  if (!name) {
    world.violations.push(`POST /graphql: The stand-in does not serve ${query}`);
    return failure('UNKNOWN', 'Unknown operation');
  }
  const id = literalId ?? variables[idVariable!] ?? variables[inputVariable!]?.pullRequestId;
  for (const repo of world.repos) {
    const issue = repo.issues.find(({ pull }) => pull && `PR_${pull.id}` === id);
    if (!issue) continue;
    try {
      authorize(token, repo, 'pull_requests:write');
      setDraft(world, repo, issue, token.user, name === 'convertPullRequestToDraft');
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return failure(error.status === 422 ? 'UNPROCESSABLE' : 'FORBIDDEN', error.message);
    }
    const pullRequest = { id, number: issue.number, isDraft: issue.pull!.draft };
    return { data: { [name]: { clientMutationId: null, pullRequest } } };
  }
  return failure('NOT_FOUND', `Could not resolve to a node with the global id of '${id}'`);
}

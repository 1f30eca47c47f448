import { setDraft } from '../state/pulls.ts';
import { Refusal } from '../state/refusal.ts';
import type { Json, Token, World } from '../state/world.ts';
import { authorize } from '../transport/auth.ts';

const MUTATION =
  /^\s*mutation\b.*?\b(markPullRequestReadyForReview|convertPullRequestToDraft)\s*\(\s*input\s*:\s*(?:\$(\w+)|\{\s*pullRequestId\s*:\s*(?:\$(\w+)|"([^"]+)"))/s;

const failure = (type: string, message: string) => ({ data: null, errors: [{ type, message }] });

/** The two mutations that REST lacks. As on GitHub, a failure is a 200 with `errors`. */
export function answerGraphql(world: World, token: Token, { query = '', variables = {} }: Json = {}) {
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

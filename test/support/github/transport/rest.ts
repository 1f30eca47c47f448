import { createHash } from 'node:crypto';
import { appRoutes } from '../routes/app.ts';
import type { Call, Routes } from '../routes/call.ts';
import { checkRoutes } from '../routes/checks.ts';
import { gitDataRoutes } from '../routes/git-data.ts';
import { answerGraphql } from '../routes/graphql.ts';
import { issueRoutes } from '../routes/issues.ts';
import { pullRoutes } from '../routes/pulls.ts';
import { repositoryRoutes } from '../routes/repositories.ts';
import { found, Refusal } from '../state/refusal.ts';
import { fullName, type Repo, repoNamed, type Token, type World } from '../state/world.ts';
import { authenticate, authorize } from './auth.ts';
import { Answer, type Incoming, json, refused } from './exchange.ts';
import { loadDescription } from './openapi.ts';
import type { Webhooks } from './webhooks.ts';

const ROUTES: Routes = {
  ...appRoutes,
  ...repositoryRoutes,
  ...issueRoutes,
  ...pullRoutes,
  ...checkRoutes,
  ...gitDataRoutes,
};
const API_VERSIONS = ['2022-11-28', '2026-03-10'];

/** The issue routes serve pull requests too, and then take the permission for those. */
function neededOn(repo: Repo, need: string, { issue_number, comment_id }: Call['params']) {
  const issue =
    repo.issues[Number(issue_number) - 1] ?? repo.comments.find(({ id }) => id === Number(comment_id))?.issue;
  return issue?.pull ? need.replace('issues:', 'pull_requests:') : need;
}

function admit(need: string, caller: 'app' | Token | null) {
  if (need === 'app' && caller !== 'app') throw new Refusal(401, 'A JSON web token could not be decoded');
  if (need !== 'app' && caller === 'app') throw new Refusal(401, 'Bad credentials');
  if (need === 'token' && !caller) throw new Refusal(401, 'Requires authentication');
}

export function createRestApi(world: World, webhooks: Webhooks, spendQuota: (holder: string, cost?: number) => object) {
  const describe = loadDescription();

  function violation({ method, url }: Incoming, status: number, message: string) {
    world.violations.push(`${method} ${url.pathname}: ${message}`);
    return new Refusal(status, message);
  }

  function readBody(request: Incoming) {
    try {
      return request.bytes.length > 0 ? JSON.parse(request.bytes.toString()) : undefined;
    } catch {
      throw violation(request, 400, 'Problems parsing JSON');
    }
  }

  function route(request: Incoming, caller: 'app' | Token | null) {
    const { method, url, headers, record } = request;
    const token = caller === 'app' ? null : caller;
    if (method === 'POST' && /^(\/api)?\/graphql$/.test(url.pathname)) {
      record.operation = 'graphql';
      admit('token', caller);
      return json(200, answerGraphql(world, token!, record.body));
    }
    // A renamed repository redirects to its id, a route that the description leaves out.
    const path = url.pathname
      .replace(/^\/api\/v3/, '')
      .replace(
        /^\/repositories\/(\d+)/,
        (_, id) => `/repos/${fullName(found(world.repos.find((repo) => repo.id === Number(id))))}`,
      );
    const operation = describe(method, path, record.query, record.body);
    if (!operation) throw violation(request, 404, 'GitHub has no such route');
    const { id, params, problems } = operation;
    record.operation = id;
    if (problems.length > 0) throw violation(request, 422, `Invalid request. ${problems.join('; ')}`);
    if (!ROUTES[id]) throw violation(request, 404, `The stand-in does not serve ${id}`);

    const [need, handle] = ROUTES[id];
    admit(need, caller);
    const repo = params.repo ? found(repoNamed(world, params.owner, params.repo)) : undefined;
    if (repo && need !== 'app') authorize(token, repo, neededOn(repo, need, params));
    if (repo && repo.name.toLowerCase() !== params.repo.toLowerCase()) {
      const location = `${world.url}/repositories/${repo.id}${path.replace(/^(\/[^/]+){3}/, '')}${url.search}`;
      throw new Refusal(method === 'GET' ? 301 : 307, 'Moved Permanently', { headers: { location } });
    }
    const { query, body = {} } = record;
    const accept = headers.accept ?? '';
    const result = handle({ world, webhooks, repo, token, by: token?.user, params, query, body, url, accept } as Call);
    if (result instanceof Answer) return result;
    return result === undefined ? new Answer(204) : json(200, result);
  }

  return function serveApi(request: Incoming) {
    let quota = {};
    let answer: Answer;
    try {
      request.record.body = readBody(request);
      const version = request.headers['x-github-api-version'];
      if (version && !API_VERSIONS.includes(String(version)))
        throw violation(request, 400, `Unknown API version ${version}`);
      const caller = authenticate(world, request.headers.authorization);
      request.record.by = caller === 'app' ? 'app' : (caller?.user.login ?? null);
      const token = caller === 'app' ? null : caller;
      const holder =
        token && (token.installation ? `installation ID ${token.installation.id}` : `user ID ${token.user.id}`);
      if (holder) quota = spendQuota(holder);
      answer = route(request, caller);
      if (request.method === 'GET' && answer.status === 200) {
        // GitHub does not promise that a tag outlives its token.
        const etag = `W/"${createHash('sha256').update(`${request.headers.authorization}`).update(answer.bytes).digest('hex')}"`;
        if (request.headers['if-none-match'] === etag) answer = new Answer(304);
        if (answer.status === 304 && holder) quota = spendQuota(holder, -1);
        answer.headers.etag = etag;
      }
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      answer = refused(error);
    }
    Object.assign(
      answer.headers,
      quota,
      world.enterpriseVersion && { 'x-github-enterprise-version': world.enterpriseVersion },
    );
    return answer;
  };
}

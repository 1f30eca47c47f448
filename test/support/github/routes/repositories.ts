import { existingCommit } from '../state/checks.ts';
import { branchHead, branchNames, git, gitBytes, resolve, tryGit } from '../state/git.ts';
import { found } from '../state/refusal.ts';
import { rulesOn } from '../state/rules.ts';
import { repoJson, userJson } from '../state/shapes.ts';
import { type Repo, roleOf } from '../state/world.ts';
import { Answer } from '../transport/exchange.ts';
import { type Call, paged, type Routes } from './call.ts';
import { commitJson } from './git-data.ts';

const branchJson = (repo: Repo, name: string) => ({
  name,
  commit: { sha: found(branchHead(repo, name), 'Branch not found') },
  protected: rulesOn(repo, name).length > 0,
});

function getPermission({ world, repo, params }: Call) {
  const user = found(world.users.get(params.username), `${params.username} is not a user`);
  const role = roleOf(repo, user);
  return {
    permission: { maintain: 'write', triage: 'read' }[role] ?? role,
    role_name: role,
    user: userJson(world, user),
  };
}

function getFile({ repo, params: { path }, query, accept }: Call) {
  const commit = found(resolve(repo, query.ref ?? repo.defaultBranch));
  const sha = found(tryGit(repo, ['rev-parse', '--verify', '--quiet', `${commit}:${path}`]));
  const bytes = gitBytes(repo, ['cat-file', 'blob', sha]);
  if (accept.includes('raw')) return new Answer(200, bytes, { 'content-type': 'text/plain; charset=utf-8' });
  const content = bytes.toString('base64');
  return { type: 'file', name: path.split('/').at(-1), path, sha, size: bytes.length, encoding: 'base64', content };
}

export const repositoryRoutes: Routes = {
  'repos/get': ['metadata:read', ({ world, repo }) => ({ ...repoJson(world, repo), ...repo.settings })],
  'repos/get-branch-rules': ['metadata:read', (call) => paged(call, rulesOn(call.repo, call.params.branch))],
  'repos/get-repo-ruleset': [
    'metadata:read',
    ({ repo, params }) => {
      const id = Number(params.ruleset_id);
      const { branches } = found([...repo.rulesets].find(({ rules }) => rules[0]?.ruleset_id === id));
      return { id, name: `Rules for ${branches}`, enforcement: 'active', current_user_can_bypass: 'never' };
    },
  ],
  'repos/compare-commits': [
    'contents:read',
    ({ repo, params }) => {
      const [base, head] = [params.base, params.head].map((ref: string) => found(resolve(repo, ref)));
      const counts = git(repo, ['rev-list', '--left-right', '--count', `${base}...${head}`]);
      const [behind_by, ahead_by] = counts.split('\t').map(Number);
      const status = behind_by ? (ahead_by ? 'diverged' : 'behind') : ahead_by ? 'ahead' : 'identical';
      return { status, behind_by, ahead_by };
    },
  ],
  'repos/get-collaborator-permission-level': ['metadata:read', getPermission],
  'repos/get-branch': ['contents:read', ({ repo, params }) => branchJson(repo, params.branch)],
  'repos/list-branches': [
    'contents:read',
    (call) => paged(call, branchNames(call.repo), (name) => branchJson(call.repo, name)),
  ],
  'repos/get-content': ['contents:read', getFile],
  'repos/get-commit': [
    'contents:read',
    ({ repo, params }) => {
      const { sha, parents, ...commit } = commitJson(repo, existingCommit(repo, params.ref));
      return { sha, parents, commit };
    },
  ],
};

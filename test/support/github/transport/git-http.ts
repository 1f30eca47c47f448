import { spawn } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { git, gitEnv } from '../state/git.ts';
import { brokenRules, refMoved, workflowRefusal } from '../state/refs.ts';
import { found, Refusal } from '../state/refusal.ts';
import { fullName, type Repo, repoNamed, type Token, type World } from '../state/world.ts';
import { authenticate, authorize } from './auth.ts';
import { Answer, type Incoming } from './exchange.ts';

export const GIT_PATH = /^\/([^/]+)\/([^/]+?)(?:\.git)?(\/(?:info\/refs|git-upload-pack|git-receive-pack))$/;

// Only a hook can see the pushed commits before they are accepted. A workflow file that a push brings to a ref passes
// only if the head of some branch has the same content at that path.
const WORKFLOW_GUARD = `#!/bin/sh
while read -r old new ref; do
  case $new in *[!0]*) ;; *) continue ;; esac
  git ls-tree -r "$new" -- .github/workflows | while read -r mode type blob file; do
    git for-each-ref --format="%(objectname):$file" refs/heads | git cat-file --batch-check | grep -q "^$blob " ||
      { echo "workflow<$file>"; exit 1; }
  done || exit 1
done
`;

export function installGitHooks(world: World) {
  mkdirSync(join(world.folder, 'hooks'));
  writeFileSync(join(world.folder, 'hooks', 'pre-receive'), WORKFLOW_GUARD, { mode: 0o755 });
}

const packet = (text: string) => `${(Buffer.byteLength(text) + 4).toString(16).padStart(4, '0')}${text}`;

function requestedUpdates(bytes: Buffer) {
  const updates: { before: string; after: string; ref: string }[] = [];
  for (let offset = 0; ; ) {
    const length = Number.parseInt(bytes.toString('latin1', offset, offset + 4), 16);
    if (!length) return updates;
    const command = /^(\w{40}) (\w{40}) ([^\0\n]+)/.exec(bytes.toString('utf8', offset + 4, offset + length));
    if (command) updates.push({ before: command[1]!, after: command[2]!, ref: command[3]! });
    offset += length;
  }
}

/** Git's own report would give the reason as "hook declined". */
function rejection(refs: string[], reason: string, remarks: string[] = []) {
  const report = [packet('unpack ok\n'), ...refs.map((ref) => packet(`ng ${ref} ${reason}\n`)), '0000'].join('');
  const body = [...remarks.map((line) => packet(`\x02${line}\n`)), packet(`\x01${report}`), '0000'].join('');
  return new Answer(200, body, { 'content-type': 'application/x-git-receive-pack-result' });
}

async function runBackend(world: World, repo: Repo, request: Incoming, path: string, token: Token | null) {
  const guarded = token?.installation && !token.permissions.workflows;
  const settings = [
    'uploadpack.allowAnySHA1InWant=true',
    'uploadpack.allowFilter=true',
    'receive.hideRefs=refs/pull',
    'receive.autogc=false',
    `core.hooksPath=${guarded ? join(world.folder, 'hooks') : '/dev/null'}`,
  ];
  const backend = spawn('git', [...settings.flatMap((setting) => ['-c', setting]), 'http-backend'], {
    stdio: ['pipe', 'pipe', 'ignore'],
    env: {
      ...gitEnv(),
      GIT_PROJECT_ROOT: repo.gitDir,
      GIT_HTTP_EXPORT_ALL: '1',
      GIT_PROTOCOL: String(request.headers['git-protocol'] ?? ''),
      PATH_INFO: path,
      QUERY_STRING: request.url.search.slice(1),
      REQUEST_METHOD: request.method,
      CONTENT_TYPE: request.headers['content-type'],
      REMOTE_USER: token?.user.login,
    },
  });
  backend.stdin.on('error', () => {}).end(request.bytes);
  const output = await buffer(backend.stdout);
  const end = output.indexOf('\r\n\r\n');
  const lines = output.toString('latin1', 0, end).split('\r\n');
  const { Status = '200', ...headers } = Object.fromEntries(lines.map((line) => line.split(': ')));
  return new Answer(Number.parseInt(Status, 10), output.subarray(end + 4), headers);
}

async function receivePush(world: World, repo: Repo, request: Incoming, path: string, token: Token) {
  const updates = requestedUpdates(request.bytes);
  const refs = updates.map(({ ref }) => ref);
  request.record.body = updates;
  // Rules are about the pushed commits, so their objects are taken in first. No ref leads to them yet.
  const pack = request.bytes.indexOf('0000PACK');
  if (repo.rulesets.size > 0 && pack >= 0)
    git(repo, ['unpack-objects', '-q'], { input: request.bytes.subarray(pack + 4) });
  for (const { ref, after } of updates) {
    const rules = brokenRules(repo, ref, after);
    if (rules.length === 0) continue;
    return rejection(refs, 'push declined due to repository rule violations', [
      `error: GH013: Repository rule violations found for ${ref}.`,
      `Review all repository rules at ${world.url}/${fullName(repo)}/rules?ref=${encodeURIComponent(ref)}`,
      ...rules.flatMap((rule) => ['', `- ${rule}`]),
      '',
    ]);
  }
  const answer = await runBackend(world, repo, request, path, token);
  const report = answer.bytes.toString();
  const workflow = /workflow<(.+)>/.exec(report)?.[1];
  if (workflow) return rejection(refs, workflowRefusal(workflow));
  for (const update of updates) if (report.includes(`ok ${update.ref}\n`)) refMoved(world, repo, update, token.user);
  return answer;
}

export async function serveGit(world: World, request: Incoming) {
  const [, owner, name, path] = GIT_PATH.exec(request.url.pathname) as unknown as [string, string, string, string];
  const pushing = `${path}${request.url.search}`.includes('git-receive-pack');
  request.record.operation = pushing ? 'git/push' : 'git/fetch';
  if (request.headers['content-encoding'] === 'gzip') request.bytes = gunzipSync(request.bytes);
  try {
    const { authorization } = request.headers;
    const token = /^basic /i.test(authorization ?? '') ? (authenticate(world, authorization) as Token) : null;
    const candidate = repoNamed(world, owner, name);
    if (!token && (pushing || candidate?.private !== false)) throw new Refusal(401, 'Requires authentication');
    const repo = found(candidate);
    authorize(token, repo, pushing ? 'contents:write' : 'contents:read');
    request.record.by = token?.user.login ?? null;
    if (path === '/git-receive-pack') return await receivePush(world, repo, request, path, token!);
    return await runBackend(world, repo, request, path, token);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const text = { 401: 'Invalid username or token.', 403: 'Write access to repository not granted.' }[error.status];
    const headers = { 'content-type': 'text/plain', 'www-authenticate': 'Basic realm="GitHub"' };
    return new Answer(error.status, `${text ?? 'Repository not found.'}\n`, headers);
  }
}

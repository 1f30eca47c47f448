import { execFileSync, spawn } from 'node:child_process';
import { mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import type { RequestListener } from 'node:http';
import { dirname, join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import type { SandboxMode } from '../../schemas/settings.ts';
import { Mirrors, type Remote } from '../../src/git/mirror.ts';
import { openWorkspace, type Workspace } from '../../src/git/workspace.ts';
import { runCommand } from '../../src/host/run-command.ts';
import { Secrets } from '../../src/settings/secrets.ts';
import { hostSettings, localHost, SYSTEM_PATH, serve } from '../host/support.ts';
import { scratchFolder } from '../support/scratch.ts';

/** Null deletes. */
export type Files = Record<string, string | Buffer | null | { link: string } | { executable: string }>;

export const IDENTITY = { name: 'Ada', email: 'ada@example.com' };
export const GIT_ENV = {
  PATH: SYSTEM_PATH,
  GIT_CONFIG_NOSYSTEM: '1',
  GIT_CONFIG_GLOBAL: '/dev/null',
  GIT_AUTHOR_NAME: IDENTITY.name,
  GIT_AUTHOR_EMAIL: IDENTITY.email,
  GIT_COMMITTER_NAME: IDENTITY.name,
  GIT_COMMITTER_EMAIL: IDENTITY.email,
};

export function git(cwd: string, ...args: string[]) {
  return execFileSync('git', args, { cwd, env: GIT_ENV, encoding: 'utf8', stdio: 'pipe' }).trim();
}

export function writeFiles(folder: string, files: Files) {
  for (const [name, content] of Object.entries(files)) {
    const path = join(folder, name);
    rmSync(path, { recursive: true, force: true });
    if (content === null) continue;
    mkdirSync(dirname(path), { recursive: true });
    if (typeof content === 'string' || Buffer.isBuffer(content)) writeFileSync(path, content);
    else if ('link' in content) symlinkSync(content.link, path);
    else writeFileSync(path, content.executable, { mode: 0o755 });
  }
}

export function localRemote(url: string): Remote {
  return { url, token: async () => null };
}

/** A repository on `main` with one commit, and its mirror. */
export async function project(files: Files = { 'a.txt': 'a\n' }, settings = hostSettings()) {
  const origin = scratchFolder();
  git(origin, 'init', '-q', '-b', 'main');
  const secrets = new Secrets();
  const mirrors = new Mirrors({ ...settings, secrets });
  const mirror = await mirrors.open('local:one', localRemote(origin));
  const commit = async (changes: Files) => {
    writeFiles(origin, changes);
    git(origin, 'add', '--all', '--force');
    git(origin, 'commit', '-q', '--allow-empty', '-m', 'Change');
    return (await mirror.fetchBranch('HEAD'))!;
  };
  return { origin, settings, secrets, mirrors, mirror, commit, base: await commit(files) };
}

export const signal = new AbortController().signal;

export function shell(workspace: Workspace, script: string) {
  const spec = { cwd: workspace.path, env: { HOME: workspace.home }, confinement: workspace.confinement([]) };
  return runCommand(workspace.host, { ...spec, argv: ['sh', '-ec', script] }, { timeoutMs: 60_000 });
}

export async function checkout(files?: Files, sandbox: SandboxMode = 'off') {
  const made = await project(files);
  const { mirror, base } = made;
  const host = await localHost(sandbox, made.settings);
  const workspace = await openWorkspace({ host, mirror, commit: base, signal });
  const changes = async () => {
    const changed = await mirror.changedFiles(base, await mirror.applyPatch(base, await workspace.takePatch()));
    return changed.map(({ status, path }) => `${status} ${path}`);
  };
  return { ...made, host, workspace, changes };
}

/** Serves a folder's repositories over HTTP to whoever gives a token, or to all if `open`, and notes each token. */
export async function serveGit(
  folder: string,
  { open = false, other = (() => false) as (...args: Parameters<RequestListener>) => boolean } = {},
) {
  const tokens = new Set<string>();
  const requests: string[] = [];
  const port = await serve(async (request, response) => {
    const login = Buffer.from(request.headers.authorization?.slice('Basic '.length) ?? '', 'base64').toString();
    requests.push(request.url!);
    if (other(request, response)) return;
    if (!login && !open) return void response.writeHead(401, { 'www-authenticate': 'Basic' }).end();
    if (login) tokens.add(login);
    const [PATH_INFO, QUERY_STRING] = request.url!.split('?');
    const backend = spawn('git', ['http-backend'], {
      env: {
        ...GIT_ENV,
        PATH_INFO,
        QUERY_STRING,
        GIT_PROJECT_ROOT: folder,
        GIT_HTTP_EXPORT_ALL: '1',
        REMOTE_USER: 'app',
        REQUEST_METHOD: request.method,
        GIT_PROTOCOL: request.headers['git-protocol'] as string | undefined,
        CONTENT_TYPE: request.headers['content-type'],
      },
    });
    request.pipe(backend.stdin.on('error', () => {}));
    const reply = await buffer(backend.stdout);
    const type = /Content-Type: (.*)/.exec(reply.toString('latin1'))?.[1];
    if (!type) return void response.writeHead(404).end();
    response.writeHead(200, { 'content-type': type }).end(reply.subarray(reply.indexOf('\r\n\r\n') + 4));
  });
  return { url: `http://127.0.0.1:${port}/.git`, origin: `http://127.0.0.1:${port}`, tokens, requests };
}

import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pino } from 'pino';
import type { Settings } from '../../../schemas/settings.ts';
import { gitNetworkEnv } from '../../git/network-env.ts';
import { ISOLATED_GIT_ENV, runGit } from '../../git/run-git.ts';
import { webUrl } from '../../github/client.ts';
import { ATTACHMENT_ORIGINS } from '../../github/download.ts';
import type { ProcessSpec } from '../../host/host.ts';
import { openLocalHost } from '../../host/local.ts';
import { runCommand } from '../../host/run-command.ts';
import { certificatesIn } from '../../network/authorities.ts';
import { networkAdvice, rootCause } from '../../network/explain.ts';
import { proxyChooser } from '../../network/proxies.ts';
import { proxiesOf, withScheme } from '../../network/proxy-variables.ts';
import { type Check, failed, type Outcome, ok, warning } from './finding.ts';

type Env = Settings['systemEnv'];

const PATIENCE_MS = 15_000;
/** What git says once the server itself has answered, about a repository that is not there. */
const GIT_GOT_THROUGH = /could not read Username|not found|returned error: 40[134]|not valid: is this a git/;

function route(env: Env, url: URL): string {
  const proxy = proxyChooser(proxiesOf(env))(url);
  return proxy ? `through the proxy at ${proxy.host}` : 'directly';
}

function checkProxies(env: Env): Outcome {
  const { http, https } = proxiesOf(env);
  const urls = [...new Set([https, http].filter(Boolean))].map((address) => URL.parse(withScheme(address)));
  if (urls.every((url) => url && /^https?:$/.test(url.protocol))) return ok(urls.map((url) => url?.origin).join(', '));
  return failed(
    'HTTPS_PROXY or HTTP_PROXY is not the address of an HTTP proxy. Write http://user:password@host:port, with any ' +
      '"#", "/" or "?" in the password percent-encoded.',
  );
}

function checkAuthorities(path: string): Outcome {
  const { length } = certificatesIn(path);
  if (length > 0) return ok(`${path} holds ${length} ${length === 1 ? 'certificate' : 'certificates'}.`);
  return failed(`NODE_EXTRA_CA_CERTS names ${path}, in which no certificate can be read. Point it at a PEM file.`);
}

function unreachable(env: Env, url: URL, error: unknown): Outcome {
  const advice = networkAdvice(error) ?? 'Check the address, HTTPS_PROXY and NO_PROXY.';
  return failed(`${url.origin} is not reached ${route(env, url)} (${rootCause(error)}). ${advice}`);
}

/** Any answer of the server's will do. No credential is sent. */
async function checkFetch(env: Env, url: URL): Promise<Outcome> {
  try {
    await fetch(url, { method: 'HEAD', redirect: 'manual', signal: AbortSignal.timeout(PATIENCE_MS) });
    return ok(`${url.origin} answers ${route(env, url)}.`);
  } catch (error) {
    return unreachable(env, url, error);
  }
}

/** Issues still work without their attachments. github.com keeps those on other hosts. */
async function checkAttachments(env: Env, site: URL): Promise<Outcome> {
  const origins = site.hostname === 'github.com' ? ATTACHMENT_ORIGINS : [site.origin];
  const outcomes = await Promise.all(origins.map((origin) => checkFetch(env, new URL(origin))));
  const failures = outcomes.filter(({ status }) => status !== 'ok');
  const said = (some: Outcome[]): string => some.map(({ message }) => message).join(' ');
  return failures.length > 0 ? warning(said(failures)) : ok(said(outcomes));
}

/** Has git ask the site for a repository that is not there. `list` gives git's complaint, or null. */
async function checkWithGit(
  env: Env,
  site: URL,
  asker: string,
  list: (url: string, folder: string) => Promise<string | null>,
): Promise<Outcome> {
  const folder = await mkdtemp(join(tmpdir(), 'swell-doctor-'));
  try {
    const said = await list(new URL('swell-doctor/none.git', site).href, folder);
    if (said === null || GIT_GOT_THROUGH.test(said)) return ok(`${site.origin} answers ${asker} ${route(env, site)}.`);
    return unreachable(env, site, said.replace(/^fatal: unable to access '.*?': /, '').trim());
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

function checkGitRoute(env: Env, site: URL): Promise<Outcome> {
  return checkWithGit(env, site, 'git', async (url, folder) => {
    const { ok: listed, stderr } = await runGit(['ls-remote', '--', url], {
      env: { PATH: env.PATH ?? '', ...ISOLATED_GIT_ENV, ...(await gitNetworkEnv(env, url, folder)) },
      timeoutMs: PATIENCE_MS,
    });
    return listed ? null : stderr;
  });
}

/** GitHub is the one host that every proxy has to allow, so it serves to try a command's way out. */
function checkSandboxRoute(settings: Settings, site: URL): Promise<Outcome> {
  return checkWithGit(settings.systemEnv, site, 'a command', async (url, dataDir) => {
    const log = pino({ enabled: false });
    const host = await openLocalHost({ settings: { ...settings, dataDir }, sandbox: 'auto', log });
    const confinement = { writable: [], readable: [], network: [site.host] };
    const spec: ProcessSpec = { argv: ['git', 'ls-remote', '--', url], cwd: '/', env: ISOLATED_GIT_ENV, confinement };
    const { exitCode, output } = await runCommand(host, spec, { timeoutMs: PATIENCE_MS }).finally(host.close);
    return exitCode === 0 ? null : output;
  });
}

/** One check for each way out, where a proxy or an authority is set. The model has its own. */
export function networkChecks(settings: Settings): Check[] {
  const { systemEnv: env, githubApiUrl, webhookProxyUrl, sandbox, hosts } = settings;
  const site = webUrl(githubApiUrl);
  const [hasProxy, authorities] = [proxiesOf(env).https !== '', env.NODE_EXTRA_CA_CERTS];
  if (!hasProxy && !authorities) return [];
  const checks: Check[] = [];
  if (hasProxy) checks.push(['proxy', () => checkProxies(env)]);
  if (authorities) checks.push(['authorities', () => checkAuthorities(authorities)]);
  checks.push(['github-api', () => checkFetch(env, new URL(githubApiUrl))]);
  checks.push(['github-git', () => checkGitRoute(env, site)]);
  checks.push(['attachments', () => checkAttachments(env, site)]);
  if (sandbox !== 'off' && hosts.length === 0) checks.push(['egress', () => checkSandboxRoute(settings, site)]);
  if (webhookProxyUrl) checks.push(['relay', () => checkFetch(env, new URL('/', webhookProxyUrl))]);
  return checks;
}

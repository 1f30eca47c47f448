import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Settings } from '../../../schemas/settings.ts';
import { gitNetworkEnv } from '../../git/network-env.ts';
import { ISOLATED_GIT_ENV, runGit } from '../../git/run-git.ts';
import { webUrl } from '../../github/client.ts';
import { certificatesIn } from '../../network/authorities.ts';
import { networkAdvice, rootCause } from '../../network/explain.ts';
import { proxyChooser } from '../../network/proxies.ts';
import { proxiesOf, withScheme } from '../../network/proxy-variables.ts';
import { type Check, failed, type Outcome, ok } from './finding.ts';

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

async function checkGitRoute(env: Env, site: URL): Promise<Outcome> {
  const folder = await mkdtemp(join(tmpdir(), 'swell-doctor-'));
  try {
    const url = new URL('swell-doctor/none.git', site).href;
    const { ok: listed, stderr } = await runGit(['ls-remote', '--', url], {
      env: { PATH: env.PATH ?? '', ...ISOLATED_GIT_ENV, ...(await gitNetworkEnv(env, url, folder)) },
      timeoutMs: PATIENCE_MS,
    });
    if (listed || GIT_GOT_THROUGH.test(stderr)) return ok(`${site.origin} answers git ${route(env, site)}.`);
    return unreachable(env, site, stderr.replace(/^fatal: unable to access '.*?': /, ''));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** One check for each way out, where a proxy or an authority is set. The model has its own. */
export function networkChecks({ systemEnv: env, githubApiUrl, webhookProxyUrl }: Settings): Check[] {
  const [hasProxy, authorities] = [proxiesOf(env).https !== '', env.NODE_EXTRA_CA_CERTS];
  if (!hasProxy && !authorities) return [];
  const checks: Check[] = [];
  if (hasProxy) checks.push(['proxy', () => checkProxies(env)]);
  if (authorities) checks.push(['authorities', () => checkAuthorities(authorities)]);
  checks.push(['github-api', () => checkFetch(env, new URL(githubApiUrl))]);
  checks.push(['github-git', () => checkGitRoute(env, webUrl(githubApiUrl))]);
  if (webhookProxyUrl) checks.push(['relay', () => checkFetch(env, new URL('/', webhookProxyUrl))]);
  return checks;
}

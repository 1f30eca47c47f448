import { randomUUID } from 'node:crypto';
import { rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { allAuthorities } from '../network/authorities.ts';
import { LOOPBACK, proxiesOf } from '../network/proxy-variables.ts';

const PASSED_ON = /^(all_proxy|GIT_SSL_(CAINFO|CAPATH)|SSL_CERT_(FILE|DIR)|CURL_CA_BUNDLE)$/i;

async function proxyEnv(systemEnv: Record<string, string>, url: string): Promise<Record<string, string>> {
  const proxies = proxiesOf(systemEnv);
  const direct = [...LOOPBACK, proxies.noProxy];
  if (proxies.https && URL.canParse(url)) {
    // curl knows fewer forms of NO_PROXY than the rest of Swell, but more kinds of proxy.
    const { proxyChooser } = await import('../network/proxies.ts');
    const rules = { http: 'http://any', https: 'http://any', noProxy: proxies.noProxy };
    if (!proxyChooser(rules)(new URL(url))) direct.push(new URL(url).hostname);
  }
  const no_proxy = proxies.noProxy === '*' ? '*' : direct.filter(Boolean).join(',');
  return {
    no_proxy,
    ...(proxies.http && { http_proxy: proxies.http }),
    ...(proxies.https && { https_proxy: proxies.https }),
  };
}

/** The variables by which git reaches `url` as the rest of Swell does. It keeps its file of authorities in `folder`. */
export async function gitNetworkEnv(
  systemEnv: Record<string, string>,
  url: string,
  folder: string,
): Promise<Record<string, string>> {
  const passed = Object.fromEntries(Object.entries(systemEnv).filter(([name]) => PASSED_ON.test(name)));
  const env = { ...passed, ...(await proxyEnv(systemEnv, url)) };
  if (!systemEnv.NODE_EXTRA_CA_CERTS) return env;
  const bundle = join(folder, 'authorities.pem');
  // Another git may be reading the file.
  const draft = `${bundle}.${randomUUID()}`;
  await writeFile(draft, allAuthorities(systemEnv).join(''));
  await rename(draft, bundle);
  return { ...env, GIT_SSL_CAINFO: bundle, GIT_PROXY_SSL_CAINFO: bundle };
}

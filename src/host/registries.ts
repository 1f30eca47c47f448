import { findProgram } from './files.ts';
import type { ProcessSpec } from './host.ts';
import { startProcess } from './process.ts';
import { captureCommand } from './run.ts';

const ASK_TIMEOUT_MS = 20_000;
const ANSWER_BYTES = 1024 * 1024;
const NPM_SETTING = /^(?:(?:@[^:]+:)?registry|cafile|strict-ssl|replace-registry-host)$/;
const PIP_SETTING = /^(global|install|:env:)\.(index-url|extra-index-url|find-links|cert|trusted-host)='(.*)'$/;
const PIP_SECTIONS = ['global', 'install', ':env:'];
const URLS = /https?:\/\/[^\s,|'"]+/g;

/** `pip config list` leaves out the built-in index and the host that serves its files. */
const ASK_PIP = `
import runpy, sys
from pip._internal.models.index import PyPI
print('default', PyPI.simple_url, 'https://' + PyPI.file_storage_domain)
sys.argv = ['pip', 'config', 'list']
runpy.run_module('pip', run_name='__main__')
`;

/** How the machine's package managers are set up, without their credentials. */
export interface Registries {
  /** As `name:port`. */
  hosts: string[];
  env: Record<string, string>;
  /** Given to npm as its global configuration, so that a repository's own `.npmrc` still wins. */
  npmrc: string;
  /** Certificates and local package folders that the settings name. */
  paths: string[];
  proxy: { http: string; https: string; noProxy: string };
}

type Answer = Partial<Registries> & { urls: string };
type Ask = (...argv: ProcessSpec['argv']) => Promise<string>;

function withoutCredentials(text: string): string {
  return text.replace(/(?<=:\/\/)[^\s/]*@/g, '');
}

function parseObject(json: string): Record<string, unknown> {
  try {
    return { ...JSON.parse(json) };
  } catch {
    return {};
  }
}

async function askNpm(ask: Ask): Promise<Answer> {
  const config = parseObject(await ask('npm', 'config', 'list', '--json', '--logs-max=0', '--no-update-notifier'));
  const text = (name: string): string => (config[name] ? String(config[name]) : '');
  const npmrc = Object.entries(config)
    .filter(([name, value]) => NPM_SETTING.test(name) && value !== null)
    .map(([name, value]) => `${name}=${withoutCredentials(JSON.stringify(value))}\n`)
    .join('');
  const registry = withoutCredentials(text('registry')).replace(/\/$/, '');
  return {
    urls: npmrc,
    npmrc,
    env: registry ? { COREPACK_NPM_REGISTRY: registry } : {},
    paths: [text('cafile')],
    proxy: { http: text('proxy'), https: text('https-proxy'), noProxy: text('noproxy') },
  };
}

async function askPip(ask: Ask): Promise<Answer> {
  const lines = (await ask('python3', '-B', '-c', ASK_PIP)).split('\n');
  const env: Record<string, string> = {};
  for (const wanted of PIP_SECTIONS) {
    for (const line of lines) {
      const [, section, name = '', value = ''] = PIP_SETTING.exec(line) ?? [];
      if (section !== wanted) continue;
      env[`PIP_${name.toUpperCase().replaceAll('-', '_')}`] = withoutCredentials(value.replaceAll('\\n', ' ').trim());
    }
  }
  const builtIn = lines.find((line) => line.startsWith('default ')) ?? '';
  const usesBuiltIn = !env.PIP_INDEX_URL || hostsIn(builtIn).includes(hostsIn(env.PIP_INDEX_URL)[0] ?? '');
  return {
    urls: [...Object.values(env), usesBuiltIn ? builtIn : ''].join(' '),
    env: env.PIP_INDEX_URL ? { ...env, UV_DEFAULT_INDEX: env.PIP_INDEX_URL } : env,
    paths: [env.PIP_CERT ?? '', ...(env.PIP_FIND_LINKS?.split(' ') ?? [])],
  };
}

async function askGo(ask: Ask): Promise<Answer> {
  const config = parseObject(await ask('go', 'env', '-json', 'GOPROXY', 'GOSUMDB', 'GONOSUMDB', 'GOPRIVATE'));
  const env = Object.fromEntries(
    Object.entries(config).flatMap(([name, value]) => (value ? [[name, withoutCredentials(String(value))]] : [])),
  );
  const checksums = env.GOSUMDB?.includes('.') ? `https://${env.GOSUMDB.replace(/\+\S*/, '')}` : '';
  return { urls: `${env.GOPROXY ?? ''} ${checksums}`, env };
}

async function askForUrls(ask: Ask, ...argv: ProcessSpec['argv']): Promise<Answer> {
  return { urls: await ask(...argv) };
}

function hostsIn(text: string): string[] {
  return (text.match(URLS) ?? [])
    .filter((url) => URL.canParse(url))
    .map((url) => new URL(url))
    .map(({ hostname, port, protocol }) => `${hostname}:${port || (protocol === 'https:' ? 443 : 80)}`);
}

/** Asks each package manager that is installed. One that fails to answer adds nothing. */
export async function askRegistries(systemEnv: Record<string, string>, signal: AbortSignal): Promise<Registries> {
  const env = { ...systemEnv, COREPACK_ENABLE_NETWORK: '0' };
  const ask: Ask = async (...argv: ProcessSpec['argv']): Promise<string> => {
    if (!findProgram(argv[0], systemEnv.PATH)) return '';
    const limits = { signal, timeoutMs: ASK_TIMEOUT_MS, maxBytes: ANSWER_BYTES };
    return captureCommand({ spawn: startProcess }, { argv, cwd: '/', env, confinement: null }, limits).then(
      ({ exitCode, stdout }) => (exitCode === 0 ? stdout.toString() : ''),
      () => '',
    );
  };
  const answers = await Promise.all([
    askNpm(ask),
    askPip(ask),
    askGo(ask),
    askForUrls(ask, 'yarn', 'config', 'get', 'registry'),
    askForUrls(ask, 'gem', 'sources', '--list'),
  ]);
  const [npm] = answers;
  const variable = (name: string): string | undefined => systemEnv[name] || systemEnv[name.toLowerCase()];
  const http = variable('HTTP_PROXY') || npm.proxy?.http || '';
  return {
    hosts: [...new Set(answers.flatMap(({ urls }) => hostsIn(urls)))],
    env: Object.assign({}, ...answers.map((answer) => answer.env)),
    npmrc: npm.npmrc ?? '',
    paths: answers.flatMap(({ paths }) => paths ?? []).filter((path) => path.startsWith('/')),
    proxy: {
      http,
      https: variable('HTTPS_PROXY') || npm.proxy?.https || http,
      noProxy: variable('NO_PROXY') || npm.proxy?.noProxy || '',
    },
  };
}

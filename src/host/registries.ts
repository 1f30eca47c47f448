import { findProgram } from './files.ts';
import type { ProcessSpec } from './host.ts';
import { startProcess } from './process.ts';
import { captureCommand } from './run-command.ts';

const ASK_TIMEOUT_MS = 60_000;
const ANSWER_BYTES = 1024 * 1024;
const NPM_SETTING = /^(?:(?:@[^:]+:)?registry|cafile|strict-ssl|replace-registry-host)$/;
const URLS = /https?:\/\/[^\s,|'"]+/g;

/** `pip config list` is several times slower, and leaves out the built-in index and the host of its files. */
const ASK_PIP = `
import contextlib, json
from pip._internal.configuration import Configuration
from pip._internal.models.index import PyPI
config = Configuration(isolated=False)
config.load()
found = {'built-in': PyPI.simple_url + ' https://' + PyPI.file_storage_domain}
for section in ('global', 'install', ':env:'):
    for name in ('index-url', 'extra-index-url', 'find-links', 'cert', 'trusted-host'):
        with contextlib.suppress(Exception):
            found[name] = ' '.join(config.get_value(section + '.' + name).split())
print(json.dumps(found))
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

function parseJson(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return null;
  }
}

/** The settings of a JSON answer that have a value. */
function settingsIn(json: string): Record<string, string> {
  const entries = Object.entries(parseJson(json) ?? {});
  return Object.fromEntries(
    entries.flatMap(([name, value]) => (value ? [[name, withoutCredentials(String(value))]] : [])),
  );
}

async function askNpm(ask: Ask): Promise<Answer> {
  // With --json, npm leaves out a registry whose URL holds a password, and installs would go to the public one.
  const listing = await ask('npm', 'config', 'list', '--long', '--no-json', '--logs-max=0', '--no-update-notifier');
  const config = new Map(
    [...listing.matchAll(/^([^\s;]+) = (.*)$/gm)].map(([, name = '', json = '']) => [name, parseJson(json)]),
  );
  const text = (name: string): string => String(config.get(name) || '');
  const npmrc = [...config]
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
  const { 'built-in': builtIn = '', ...settings } = settingsIn(await ask('python3', '-B', '-c', ASK_PIP));
  const index = settings['index-url'];
  const env = Object.fromEntries(
    Object.entries(settings).map(([name, value]) => [`PIP_${name.toUpperCase().replaceAll('-', '_')}`, value]),
  );
  const named = Object.values(settings).join(' ');
  const usesBuiltIn = !index || hostsIn(named).some((host) => hostsIn(builtIn).includes(host));
  return {
    urls: usesBuiltIn ? `${named} ${builtIn}` : named,
    env: index ? { ...env, UV_DEFAULT_INDEX: index } : env,
    paths: [settings.cert ?? '', ...(settings['find-links']?.split(' ') ?? [])],
  };
}

async function askGo(ask: Ask): Promise<Answer> {
  const env = settingsIn(await ask('go', 'env', '-json', 'GOPROXY', 'GOSUMDB', 'GONOSUMDB', 'GOPRIVATE'));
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

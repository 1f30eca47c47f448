import { allAuthorities } from '../network/authorities.ts';
import { type Proxies, proxiesOf } from '../network/proxy-variables.ts';
import { defaultRegistries } from './default-registries.ts';
import { findProgram } from './files.ts';
import type { ProcessSpec } from './host.ts';
import { findLogins, type Logins } from './logins/find-logins.ts';
import { startProcess } from './process.ts';
import {
  readCargo,
  readComposer,
  readGradle,
  readMaven,
  readToolVersions,
  readUv,
  readYarn,
  withoutCredentials,
} from './registry-files.ts';
import { captureCommand, runCommand } from './run-command.ts';

const ASK_TIMEOUT_MS = 60_000;
const ANSWER_BYTES = 1024 * 1024;
const NPM_SETTING = /^(?:(?:@[^:]+:)?registry|cafile|strict-ssl|replace-registry-host)$/;
const URLS = /https?:\/\/[^\s,|'"]+/g;
const TRUST_STORE = /-Djavax\.net\.ssl\.trustStore(?:Type)?=[^\s'"]+/g;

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

/** A settings file for a command's home. It lies in the folder that `variable` names, or else in `folder` there. */
export interface HomeFile {
  variable?: string;
  folder: string;
  name: string;
  text: string;
}

/** How the machine's package managers are set up. Only `logins` and `proxy` hold credentials. */
export interface Registries {
  /** As `name:port`. */
  hosts: string[];
  /** More of them, which are slow to find out. */
  defaultHosts: (() => Promise<string[]>)[];
  env: Record<string, string>;
  javaOptions: string[];
  homeFiles: HomeFile[];
  /** Given to npm as its global configuration, so that a repository's own `.npmrc` still wins. */
  npmrc: string;
  /** Certificates and local package folders that the settings name. */
  paths: string[];
  proxy: Proxies;
  /** All that commands are to trust. Null leaves each tool with its own. */
  authorities: string[] | null;
  /** With the authorities that their registries are checked against. */
  logins: Logins & { authorities: string[] };
}

/** `indexes` are URLs as the tool has them, with any login. */
export type Answer = Partial<Registries> & { urls: string; indexes?: string[] };
type Ask = (...argv: ProcessSpec['argv']) => Promise<string>;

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

function urlsIn(json: string, names: string[]): string[] {
  const settings = Object.entries(parseJson(json) ?? {}).filter(([name]) => names.includes(name));
  return settings.flatMap(([, value]) => String(value).match(URLS) ?? []);
}

async function askNpm(ask: Ask): Promise<Answer & { globalFile: string }> {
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
    globalFile: text('globalconfig'),
    npmrc,
    env: registry ? { COREPACK_NPM_REGISTRY: registry } : {},
    paths: [text('cafile')],
    proxy: { http: text('proxy'), https: text('https-proxy'), noProxy: text('noproxy') },
  };
}

async function askPip(ask: Ask): Promise<Answer> {
  const answer = await ask('python3', '-B', '-c', ASK_PIP);
  const { 'built-in': builtIn = '', ...settings } = settingsIn(answer);
  const index = settings['index-url'];
  const env = Object.fromEntries(
    Object.entries(settings).map(([name, value]) => [`PIP_${name.toUpperCase().replaceAll('-', '_')}`, value]),
  );
  const named = Object.values(settings).join(' ');
  const usesBuiltIn = !index || hostsIn(named).some((host) => hostsIn(builtIn).includes(host));
  return {
    urls: usesBuiltIn ? `${named} ${builtIn}` : named,
    indexes: urlsIn(answer, ['index-url', 'extra-index-url', 'find-links']),
    env: index ? { ...env, UV_DEFAULT_INDEX: index } : env,
    paths: [settings.cert ?? '', ...(settings['find-links']?.split(' ') ?? [])],
  };
}

async function askGo(ask: Ask): Promise<Answer> {
  const answer = await ask('go', 'env', '-json', 'GOPROXY', 'GOSUMDB', 'GONOSUMDB', 'GOPRIVATE');
  const env = settingsIn(answer);
  const checksums = env.GOSUMDB?.includes('.') ? `https://${env.GOSUMDB.replace(/\+\S*/, '')}` : '';
  return { urls: `${env.GOPROXY ?? ''} ${checksums}`, env, indexes: urlsIn(answer, ['GOPROXY']) };
}

function readTrustStore({ JAVA_TOOL_OPTIONS, MAVEN_OPTS, GRADLE_OPTS }: Record<string, string>): Answer {
  const javaOptions = [...new Set([GRADLE_OPTS, MAVEN_OPTS, JAVA_TOOL_OPTIONS].join(' ').match(TRUST_STORE))];
  return { urls: '', javaOptions, paths: javaOptions.map((option) => option.replace(/^.*?=/, '')) };
}

function hostsIn(text: string): string[] {
  return (text.match(URLS) ?? [])
    .filter((url) => URL.canParse(url))
    .map((url) => new URL(url))
    .map(({ hostname, port, protocol }) => `${hostname}:${port || (protocol === 'https:' ? 443 : 80)}`);
}

/** Asks each package manager that is installed. One that fails to answer adds nothing. */
export async function askRegistries(systemEnv: Record<string, string>, signal: AbortSignal): Promise<Registries> {
  const env = { ...systemEnv, COREPACK_ENABLE_NETWORK: '0', RUSTUP_AUTO_INSTALL: '0' };
  const home = systemEnv.HOME ?? '/nonexistent';
  const host = { spawn: startProcess };
  const limits = { signal, timeoutMs: ASK_TIMEOUT_MS, maxBytes: ANSWER_BYTES };
  const ask: Ask = async (...argv: ProcessSpec['argv']): Promise<string> => {
    if (!findProgram(argv[0], systemEnv.PATH)) return '';
    return captureCommand(host, { argv, cwd: '/', env, confinement: null }, limits).then(
      ({ exitCode, stdout }) => (exitCode === 0 ? stdout.toString() : ''),
      () => '',
    );
  };
  const npmAnswer = askNpm(ask);
  const settled = await Promise.allSettled<Answer>([
    npmAnswer,
    askPip(ask),
    askGo(ask),
    ask('yarn', 'config', 'get', 'registry').then((urls) => ({ urls })),
    ask('gem', 'sources', '--list').then((urls) => ({ urls })),
    npmAnswer.then((npm) => readYarn(systemEnv, home, npm.env?.COREPACK_NPM_REGISTRY ?? '', npm.npmrc ?? '')),
    ...[readCargo, readMaven, readGradle, readComposer, readUv, readToolVersions].map((read) => read(systemEnv, home)),
    readTrustStore(systemEnv),
  ]);
  const answers = settled.flatMap((result) => (result.status === 'fulfilled' ? [result.value] : []));
  const npm = await npmAnswer;
  const paths = answers.flatMap((answer) => answer.paths ?? []).filter((path) => path.startsWith('/'));
  const logins = await findLogins(systemEnv, home, {
    npmGlobalFile: npm.globalFile,
    npmRegistry: npm.env?.COREPACK_NPM_REGISTRY ?? '',
    indexes: answers.flatMap(({ indexes }) => indexes ?? []),
  });
  const authorities = systemEnv.NODE_EXTRA_CA_CERTS || logins.list.length > 0 ? allAuthorities(systemEnv, paths) : [];
  return {
    hosts: [...new Set(answers.flatMap(({ urls }) => hostsIn(urls)))],
    defaultHosts: defaultRegistries((cwd) => async (argv, more) => {
      if (!findProgram(argv[0], systemEnv.PATH)) return '';
      return (await runCommand(host, { argv, cwd, env: { ...env, ...more }, confinement: null }, limits)).output;
    }),
    javaOptions: answers.flatMap(({ javaOptions }) => javaOptions ?? []),
    homeFiles: answers.flatMap(({ homeFiles }) => homeFiles ?? []),
    env: Object.assign({}, ...answers.map((answer) => answer.env)),
    npmrc: npm.npmrc ?? '',
    paths,
    proxy: proxiesOf(systemEnv, npm.proxy),
    authorities: systemEnv.NODE_EXTRA_CA_CERTS ? authorities : null,
    logins: { ...logins, authorities },
  };
}

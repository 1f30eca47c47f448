import { readdirSync } from 'node:fs';
import { userInfo } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { isWithin, pathFolders, realPath } from './files.ts';

/** Version managers look under `HOME`, which a command has afresh, unless one of these says where they are. */
const MANAGER_FOLDERS = {
  ASDF_DATA_DIR: '.asdf',
  MISE_DATA_DIR: '.local/share/mise',
  NODENV_ROOT: '.nodenv',
  PYENV_ROOT: '.pyenv',
  RBENV_ROOT: '.rbenv',
  RUSTUP_HOME: '.rustup',
  VOLTA_HOME: '.volta',
};
const LOCATIONS = [
  'JAVA_HOME',
  'GOROOT',
  'DOTNET_ROOT',
  'ANDROID_HOME',
  'PLAYWRIGHT_BROWSERS_PATH',
  'NODE_EXTRA_CA_CERTS',
  'SSL_CERT_FILE',
  'SSL_CERT_DIR',
  'CURL_CA_BUNDLE',
  'REQUESTS_CA_BUNDLE',
  'GIT_SSL_CAINFO',
  'CARGO_HTTP_CAINFO',
];
const PLAIN_SETTINGS = ['LANG', 'LC_ALL', 'TZ', 'RUSTUP_TOOLCHAIN', 'PYENV_VERSION', 'RBENV_VERSION'];

/** What lies beside a `bin` is shown by name, since `~/.cargo` and `~/.local` hold credentials as well. */
const BESIDE_BIN = ['lib', 'lib64', 'libexec', 'include', 'pyvenv.cfg'];
const BESIDE_OWN_BIN = ['share', 'conf', 'boot', 'jmods', 'release', 'ssl'];
const BESIDE_GO_BIN = ['pkg', 'src', 'go.env', 'VERSION'];

export interface Toolchains {
  env: Record<string, string> & { PATH: string };
  /** What has to stay readable, should it lie in a hidden folder. */
  paths: string[];
}

export function homeFolders(env: Record<string, string>): string[] {
  let account: string | undefined;
  try {
    account = userInfo().homedir;
  } catch {
    // A container may run as a user id that has no account.
  }
  return [...new Set([env.HOME, account].flatMap((home) => (home && realPath(home)) || []))];
}

function installation(bin: string, homes: string[]): string[] {
  if (!['bin', 'sbin'].includes(basename(bin))) return [bin];
  const prefix = dirname(bin);
  const shared = homes.includes(prefix) || basename(prefix).startsWith('.');
  const beside = [
    ...BESIDE_BIN,
    ...(shared ? [] : BESIDE_OWN_BIN),
    ...(realPath(join(prefix, 'pkg', 'tool')) ? BESIDE_GO_BIN : []),
  ];
  return [bin, ...beside.map((name) => join(prefix, name))];
}

function programFiles(program: string, homes: string[]): string[] {
  const modules = /^.*?\/node_modules(?=\/)/.exec(program)?.[0];
  if (modules) return [modules];
  return basename(dirname(program)) === 'bin' ? installation(dirname(program), homes) : [program];
}

function linkedPrograms(folder: string): string[] {
  try {
    return readdirSync(folder, { withFileTypes: true })
      .filter((entry) => entry.isSymbolicLink())
      .flatMap((entry) => realPath(join(folder, entry.name)) ?? [])
      .filter((target) => !isWithin(target, folder));
  } catch {
    return [];
  }
}

/** Finds where the machine's compilers, interpreters and certificates are. `programs` are real paths. */
export function findToolchains(systemEnv: Record<string, string>, programs: string[]): Toolchains {
  const homes = homeFolders(systemEnv);
  // By real path, because a link on the way may lie in a hidden folder.
  const folders = [...new Set(pathFolders(systemEnv.PATH).flatMap((folder) => realPath(folder) ?? []))];
  const locations: Record<string, string> = {};
  const locate = (name: string, candidates: (string | undefined)[]): void => {
    const found = candidates.map((path) => path && realPath(path)).find(Boolean);
    if (found) locations[name] = found;
  };
  for (const name of LOCATIONS) locate(name, [systemEnv[name]]);
  for (const [name, folder] of Object.entries(MANAGER_FOLDERS)) {
    locate(name, [systemEnv[name], ...homes.map((home) => join(home, folder))]);
  }
  const linked = new Set([...programs, ...folders.flatMap(linkedPrograms)]);
  const paths = new Set([
    ...Object.values(locations),
    ...folders.flatMap((folder) => installation(folder, homes)),
    ...[...linked].flatMap((program) => programFiles(program, homes)),
  ]);
  const plain = Object.entries(systemEnv).filter(([name]) => PLAIN_SETTINGS.includes(name));
  return { env: { ...Object.fromEntries(plain), ...locations, PATH: folders.join(':') }, paths: [...paths] };
}

import { type Dirent, readdirSync } from 'node:fs';
import { userInfo } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { isWithin, pathFolders, realPath } from './files.ts';

/** Version managers look under `HOME`, which a command has afresh, unless one of these says where they are. */
const MANAGER_FOLDERS = {
  ASDF_DATA_DIR: '.asdf',
  MISE_DATA_DIR: '.local/share/mise',
  NODENV_ROOT: '.nodenv',
  NVM_DIR: '.nvm',
  PYENV_ROOT: '.pyenv',
  RBENV_ROOT: '.rbenv',
  RUSTUP_HOME: '.rustup',
  SDKMAN_DIR: '.sdkman',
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
  'NIX_SSL_CERT_FILE',
];
const PLAIN_SETTINGS = ['LANG', 'LC_ALL', 'TZ', 'RUSTUP_TOOLCHAIN', 'PYENV_VERSION', 'RBENV_VERSION'];

/** What lies beside a `bin` is shown by name, since `~/.cargo` and `~/.local` hold credentials as well. */
const BESIDE_BIN = ['lib', 'lib64', 'libexec', 'include', 'pyvenv.cfg', 'Cellar', 'opt'];
const BESIDE_OWN_BIN = ['share', 'conf', 'boot', 'jmods', 'jre', 'release', 'ssl'];
const BESIDE_GO_BIN = ['pkg', 'src', 'go.env', 'VERSION'];

export interface Toolchains {
  env: Record<string, string> & { PATH: string };
  /** What a sandbox has to show for them to run. */
  paths: string[];
  /** Those of them that belong to the given programs. */
  programs: string[];
  /** Places among those where a package manager keeps logins. */
  credentials: string[];
  /** The operator's own, by real path. */
  homes: string[];
}

function homeFolders(env: Record<string, string>): string[] {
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

function entriesIn(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    return [];
  }
}

/** What the programs in some folders need, through any number of links: pipx's leads to a venv, and that to Python. */
function installations(folders: string[], homes: string[]): string[] {
  const bins = new Set(folders);
  const paths: string[] = [];
  for (const bin of bins) {
    paths.push(...installation(bin, homes));
    for (const entry of entriesIn(bin)) {
      const link = join(bin, entry.name);
      const program = entry.isSymbolicLink() && realPath(link);
      if (!program || isWithin(program, bin) || isWithin(program, '/usr')) continue;
      const modules = /^.*?\/node_modules(?=\/)/.exec(program)?.[0];
      paths.push(link, modules ?? program);
      if (!modules && basename(dirname(program)) === 'bin') bins.add(dirname(program));
    }
  }
  return paths;
}

/** `npm start` and `npx` put Swell's own packages on `PATH`, where they would answer for tools that a project lacks. */
function isLaunchersFolder(folder: string, systemEnv: Record<string, string>): boolean {
  if (basename(folder) === 'node-gyp-bin') return true;
  if (!/\/node_modules\/\.bin\/?$/.test(folder)) return false;
  const parts = fileURLToPath(import.meta.url).split('/');
  const own = parts.map((_, depth) => realPath(join('/', ...parts.slice(0, depth), 'node_modules/.bin')));
  return 'npm_execpath' in systemEnv || own.includes(realPath(folder));
}

/** Finds where the machine's compilers, interpreters and certificates are. `programs` are real paths. */
export function findToolchains(systemEnv: Record<string, string>, programs: string[]): Toolchains {
  const homes = homeFolders(systemEnv);
  const named = pathFolders(systemEnv.PATH).filter((folder) => !isLaunchersFolder(folder, systemEnv));
  const folders = [...new Set(named.flatMap((folder) => realPath(folder) ?? []))];
  const locations: Record<string, string> = {};
  const locate = (name: string, candidates: (string | undefined)[]): void => {
    const found = candidates.map((path) => path && realPath(path)).find(Boolean);
    if (found) locations[name] = found;
  };
  for (const name of LOCATIONS) locate(name, [systemEnv[name]]);
  for (const [name, folder] of Object.entries(MANAGER_FOLDERS)) {
    locate(name, [systemEnv[name], ...homes.map((home) => join(home, folder))]);
  }
  // Only its own package, so that a workspace below Swell's folder does not find Swell's dependencies.
  const packages = programs.map((program) => /^.*\/node_modules\/(?:@[^/]+\/)?[^/]+/.exec(program)?.[0] ?? program);
  const paths = new Set([
    ...Object.values(locations),
    // Scripts name their interpreter as `PATH` spells it.
    ...named,
    ...installations(folders, homes),
    ...packages,
  ]);
  const nodes = locations.NVM_DIR ? join(locations.NVM_DIR, 'versions/node') : null;
  const credentials = nodes ? entriesIn(nodes).map(({ name }) => join(nodes, name, 'etc')) : [];
  const plain = Object.entries(systemEnv).filter(([name]) => PLAIN_SETTINGS.includes(name));
  const env = { ...Object.fromEntries(plain), ...locations, PATH: folders.join(':') };
  return { env, paths: [...paths], programs: packages, credentials, homes };
}

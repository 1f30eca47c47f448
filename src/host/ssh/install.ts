import { createHash } from 'node:crypto';
import { readdir, readFile, symlink } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, join, posix } from 'node:path';
import { InputError } from '../../../schemas/errors.ts';
import { packageFile } from '../../settings/package-root.ts';
import { exists, makeFolder, realPath } from '../files.ts';
import { makeScratch, startProcess } from '../process.ts';
import { quote } from '../quote.ts';
import { captureCommand, runCommand } from '../run-command.ts';
import type { SshEntry } from './host-entry.ts';
import { sessionArgs, sshFailure, sshLaunch } from './ssh-arguments.ts';

export const RELAY_MISSING = 86;
export const NODE_MISSING = 87;

const MAIN = 'dist/src/host/ssh/relay-main.js';
const OWN_FOLDERS = ['dist/src/host', 'dist/src/network'];
const OWN_FILES = [
  'package.json',
  'dist/schemas/errors.js',
  'dist/schemas/limits.js',
  'dist/src/settings/login-env.js',
];
/** What the relay imports. Their own dependencies travel with them. */
const PACKAGES = ['execa', 'fast-xml-parser', 'smol-toml', 'undici', 'yaml'];
/** Of the sandbox runtime it uses a few modules, which need only one of its dependencies. */
const RUNTIME = '@anthropic-ai/sandbox-runtime';
const RUNTIME_FILES = ['package.json', 'dist', 'vendor/java-proxy-agent'];
const UNNEEDED = ['*.map', '*.ts', '*.cts', '*.md', '*.min.js'];
const ARCHIVE_BYTES = 64 * 1024 * 1024;
const TIMEOUT_MS = 5 * 60_000;

async function ownFiles(): Promise<string[]> {
  if (!(await exists(packageFile(MAIN)))) throw new InputError('SSH hosts need the built Swell. Run npm run build.');
  const files = [...OWN_FILES];
  for (const folder of OWN_FOLDERS) {
    const names = await readdir(packageFile(folder), { recursive: true });
    files.push(...names.filter((name) => name.endsWith('.js')).map((name) => `${folder}/${name}`));
  }
  return files.sort();
}

/** Named after its content, so that runners of different versions can share a host. */
export async function relayFolder({ root }: SshEntry): Promise<string> {
  const hash = createHash('sha256');
  for (const file of await ownFiles()) hash.update(await readFile(packageFile(file)));
  return posix.join(root, 'relay', hash.digest('hex').slice(0, 16));
}

export function startRelayScript({ node }: SshEntry, folder: string): string {
  const main = quote(posix.join(folder, MAIN));
  return [
    `case $(${quote(node)} --version) in v[2-9][0-9].*) ;; *) exit ${NODE_MISSING} ;; esac`,
    `[ -f ${main} ] || exit ${RELAY_MISSING}`,
    `exec ${quote(node)} -- ${main}`,
  ].join('; ');
}

interface Source {
  from: string;
  to: string;
}

function findPackage(name: string, user: string): string {
  const folders = createRequire(join(user, 'package.json')).resolve.paths(name) ?? [];
  const found = folders.map((folder) => realPath(join(folder, name))).find(Boolean);
  if (!found) throw new InputError(`SSH hosts need the package ${name}, which is missing. Install Swell again.`);
  return found;
}

/** A package with its dependencies nested below it, so that each gets the version that it has here. */
async function packageFiles(name: string, user: Source, only?: string[]): Promise<Source[]> {
  const own = { from: findPackage(name, user.from), to: posix.join(user.to, 'node_modules', name) };
  const entries = only ?? (await readdir(own.from)).filter((entry) => entry !== 'node_modules');
  const { dependencies = {} } = only ? {} : JSON.parse(await readFile(join(own.from, 'package.json'), 'utf8'));
  const below = await Promise.all(Object.keys(dependencies).map((dependency) => packageFiles(dependency, own)));
  return [...entries.map((entry) => ({ from: join(own.from, entry), to: posix.join(own.to, entry) })), ...below.flat()];
}

async function pack(systemEnv: Record<string, string>): Promise<Buffer> {
  const swell = { from: packageFile(), to: '' };
  const packages = await Promise.all([
    ...PACKAGES.map((name) => packageFiles(name, swell)),
    packageFiles(RUNTIME, swell, RUNTIME_FILES),
    packageFiles('node-forge', { from: findPackage(RUNTIME, swell.from), to: '' }, ['package.json', 'lib']),
  ]);
  const sources = [...(await ownFiles()).map((file) => ({ from: packageFile(file), to: file })), ...packages.flat()];
  const scratch = await makeScratch();
  const cwd = join(scratch, 'relay');
  for (const { from, to } of sources) {
    await makeFolder(dirname(join(cwd, to)));
    await symlink(from, join(cwd, to));
  }
  const { exitCode, stdout, stderr } = await captureCommand(
    { spawn: (spec) => startProcess({ ...spec, scratch }) },
    {
      argv: ['tar', '-czhf', '-', ...UNNEEDED.map((pattern) => `--exclude=${pattern}`), '.'],
      cwd,
      env: systemEnv,
      confinement: null,
    },
    { timeoutMs: TIMEOUT_MS, maxBytes: ARCHIVE_BYTES },
  );
  if (exitCode !== 0) throw new InputError(`SSH hosts need a working tar on this machine: ${stderr.trim()}`);
  return stdout;
}

/** Copies the relay and its packages there. The rename keeps a broken transfer from counting as done. */
export async function installRelay(
  entry: SshEntry,
  folder: string,
  systemEnv: Record<string, string>,
  signal: AbortSignal | undefined,
): Promise<void> {
  const script = [
    `target=${quote(folder)}`,
    'umask 077',
    `trap 'rm -rf -- "$target.$$"' EXIT`,
    'mkdir -p -- "$target.$$" && (cd -- "$target.$$" && tar -xzof -) || exit 1',
    '[ -d "$target" ] || mv -- "$target.$$" "$target"',
  ].join('; ');
  const { exitCode, output } = await runCommand(
    { spawn: startProcess },
    { ...sshLaunch(systemEnv, sessionArgs(entry, script, null)), input: await pack(systemEnv), confinement: null },
    { signal, timeoutMs: TIMEOUT_MS },
  );
  if (exitCode === 1) {
    throw new InputError(
      `Swell cannot set up ${entry.root} on ${entry.name}: ${output.trim()}. The host needs tar, gzip, and room in a folder that the account may write to.`,
    );
  }
  if (exitCode !== 0) throw sshFailure(entry, exitCode, output);
}

import { randomBytes } from 'node:crypto';
import { posix } from 'node:path';
import { Mutex } from 'async-mutex';
import { LRUCache } from 'lru-cache';
import semver from 'semver';
import { z } from 'zod';
import { tryScript } from '../../git/host-script.ts';
import type { Confinement } from '../../host/host.ts';
import { type CheckContext, digest } from '../check-context.ts';
import { parseAs, parsePackageJson, Text } from '../project-files.ts';
import type { Installation } from './installed.ts';
import type { Tool } from './wanted.ts';

// Each script installs $version into $folder, with its programs in bin/, and prints what it installed as JSON.
const FROM_NPM = `
if test "$package" = node; then
  package=node-$(uname -sm | tr 'A-Z ' 'a-z-' | sed 's/x86_64/x64/; s/aarch64/arm64/; s/darwin-arm64/bin-&/')
fi
npm install --global --prefix "$folder" --no-audit --no-fund --no-update-notifier "$package@$version" >&2
cat "$folder/lib/node_modules/$package/package.json"`;

const FROM_PYPI = `
python3 -m venv venv >&2
venv/bin/pip install --quiet --disable-pip-version-check "$package$version" >&2
mkdir bin
ln -s "$folder/venv/bin/$package"* bin
venv/bin/python -c 'import importlib.metadata as m, json, sys; print(json.dumps({"version": m.version(sys.argv[1])}))' "$package"`;

const FROM_MAVEN = `
MAVEN_OPTS=-Duser.home=home mvn -B -q dependency:copy -DoutputDirectory=. \\
  "-Dartifact=org.apache.maven:apache-maven:$version:tar.gz:bin" >&2
tar -xzf apache-maven-*.tar.gz --strip-components=1
rm apache-maven-*.tar.gz
printf '{"version":"%s"}' "$version"`;

const FROM_RUSTUP = `
RUSTUP_HOME="$folder/rustup" CARGO_HOME="$HOME/.cargo" \\
  rustup toolchain install --no-self-update --profile minimal --component clippy,rustfmt "$version" >&2
ln -s "$folder"/rustup/toolchains/*/bin bin
printf '{"version":"%s"}' "$version"`;

// The host prunes what has not been touched for long.
const READ = 'cat "$record"; touch "$record"';

const Fetched = z.object({ version: Text, folder: Text, node: Text });

interface Recipe {
  source: string;
  package: string;
  version: string;
}

/** A semver range as pip reads it. Of alternatives, the last is taken. */
function pipSpecifier(range: string): string {
  const bounds = new semver.Range(range).set.at(-1)?.filter(({ value }) => value) ?? [];
  return bounds.map(({ operator, semver }) => `${operator || '=='}${semver.version.replace(/-0$/, '')}`).join(',');
}

function recipeFor(tool: Tool, version: string): Recipe | null {
  // The version comes from a repository. It must never name another package, a URL or an option.
  if (!(tool === 'rust' ? /^\w[\w.-]*$/.test(version) : semver.validRange(version))) return null;
  if (tool === 'rust') return { source: FROM_RUSTUP, package: tool, version };
  if (tool === 'maven') return { source: FROM_MAVEN, package: tool, version };
  if (tool === 'uv' || tool === 'poetry') return { source: FROM_PYPI, package: tool, version: pipSpecifier(version) };
  if (!['node', 'npm', 'pnpm', 'yarn', 'bun'].includes(tool)) return null;
  const berry = tool === 'yarn' && !semver.intersects(version, '1');
  return { source: FROM_NPM, package: berry ? '@yarnpkg/cli-dist' : tool, version: semver.validRange(version) ?? '' };
}

/** Held while a tool is fetched, so that callers in parallel fetch it once. */
const turns = new LRUCache<string, Mutex>({ max: 200 });
/** Without this, every workspace of a task would wait for the same refusal. */
const failures = new LRUCache<string, string>({ max: 200, ttl: 5 * 60_000 });

/** The tool from the host's cache, fetched on first need; or why it cannot be had, which is empty if it never can. */
export async function fetchTool(
  context: CheckContext,
  tool: Tool,
  version: string,
  network: Confinement['network'],
): Promise<Installation | string> {
  const recipe = recipeFor(tool, version);
  if (!recipe) return '';
  const record = posix.join(context.host.root, 'tools', `${tool}-${digest(version).slice(0, 12)}.json`);
  const key = digest([context.host.name, record, network]);
  const turn = turns.get(key) ?? new Mutex();
  turns.set(key, turn);
  return turn.runExclusive(async () => {
    const found =
      (await readRecord(context, record)) ?? failures.get(key) ?? (await install(context, recipe, record, network));
    if (typeof found !== 'string') return { ...found, bin: `${found.folder}/bin` };
    if (!failures.has(key)) failures.set(key, found);
    return found;
  });
}

async function readRecord({ host, signal }: CheckContext, record: string): Promise<z.infer<typeof Fetched> | null> {
  const script = { purpose: 'read the cache of tools', source: READ, cwd: host.root, confinement: null };
  const { stdout } = await tryScript(host, { ...script, variables: { record } }, signal);
  const fetched = parseAs('json', Fetched, stdout.toString());
  return fetched.folder && (await host.exists(`${fetched.folder}/bin`)) ? fetched : null;
}

/** Each attempt has a folder of its own and is recorded only when whole, so processes can share the cache. */
async function install(
  { host, secrets, signal, credentials }: CheckContext,
  { source, ...variables }: Recipe,
  record: string,
  network: Confinement['network'],
): Promise<z.infer<typeof Fetched> | string> {
  const folder = record.replace(/\.json$/, `-${randomBytes(4).toString('hex')}`);
  let kept = false;
  try {
    await host.makeFolder(`${folder}/home`);
    const { exitCode, stdout, stderr } = await tryScript(
      host,
      {
        purpose: `fetch ${variables.package}`,
        source,
        variables: { ...variables, folder, HOME: `${folder}/home` },
        cwd: folder,
        confinement: { writable: [folder], readable: [], network, credentials: credentials !== undefined },
      },
      signal,
    );
    if (exitCode !== 0) {
      const lines = secrets.redact(stderr).trim().split('\n');
      return (lines.find((line) => /error(?! code)/i.test(line)) ?? lines.at(-1) ?? '').slice(0, 200);
    }
    const { version, engines } = parsePackageJson(stdout.toString());
    const fetched = Fetched.parse({ version, folder, node: engines.node });
    await host.remove(`${folder}/home`);
    await host.writeFile(record, JSON.stringify(fetched));
    kept = true;
    return fetched;
  } finally {
    if (!kept) await host.remove(folder).catch(() => {});
  }
}

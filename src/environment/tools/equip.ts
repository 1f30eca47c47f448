import { posix } from 'node:path';
import { runScript } from '../../git/host-script.ts';
import type { Workspace } from '../../git/workspace.ts';
import { withJavaOptions } from '../../host/command-env.ts';
import { quote } from '../../host/quote.ts';
import type { CheckContext } from '../check-context.ts';
import { devcontainerEnv } from '../devcontainer.ts';
import type { Tools } from './provide.ts';

/** Each sandbox has a /tmp of its own, so this one name can lead to each workspace's own home. */
const HOME_ALIAS = '/tmp/.swell-home';

/** Gradle would otherwise hand back the base's test results for inputs that a build script forgot to declare. */
const GRADLE_INIT =
  'allprojects { tasks.withType(Test) { outputs.cacheIf { false }; outputs.upToDateWhen { false } } }';

const WRITE_SHIM = 'mkdir -p "$bin"; printf "%s\\n" "#!/bin/sh" "$shim_NAME" >"$bin/NAME"; chmod 755 "$bin/NAME"';

/** Agents run with another `HOME`, so each tool is told where the workspace's home is. */
function variables({ home }: Workspace, { chosen: { python, java, rust } }: Tools): Record<string, string> {
  const [major, minor] = python?.version.split('.') ?? [];
  return {
    npm_config_cache: `${home}/.npm`,
    npm_config_update_notifier: 'false',
    // Swell has provided the version. pnpm would fetch its own once more, also where that cannot be had.
    npm_config_manage_package_manager_versions: 'false',
    COREPACK_ENABLE_STRICT: '0',
    YARN_GLOBAL_FOLDER: `${home}/.yarn/berry`,
    BUN_INSTALL_CACHE_DIR: `${home}/.bun/install/cache`,
    POETRY_VIRTUALENVS_IN_PROJECT: 'true',
    POETRY_VIRTUALENVS_PREFER_ACTIVE_PYTHON: 'true',
    POETRY_KEYRING_ENABLED: 'false',
    GOCACHE: `${home}/.cache/go-build`,
    GOMODCACHE: `${home}/go/pkg/mod`,
    // Go fetches the version that go.mod needs through its module proxy.
    GOTOOLCHAIN: 'auto',
    // Incremental data is large, and of no use at another path.
    CARGO_INCREMENTAL: '0',
    MAVEN_USER_HOME: `${home}/.m2`,
    GRADLE_USER_HOME: `${home}/.gradle`,
    GRADLE_OPTS: '-Dorg.gradle.caching=true',
    BUNDLE_PATH: `${home}/.bundle/gems`,
    COMPOSER_HOME: `${home}/.composer`,
    COMPOSER_CACHE_DIR: `${home}/.cache/composer`,
    ...(python && { UV_PYTHON: `${major}.${minor}` }),
    ...(java?.bin && { JAVA_HOME: posix.dirname(java.bin) }),
    // rustup would try to add what rust-toolchain.toml lists to the host's folder, which is read-only.
    ...(rust?.bin && { RUSTUP_TOOLCHAIN: posix.dirname(rust.bin) }),
  };
}

/** Scripts that stand before a program, for what can be known only where the command runs. */
async function shims(workspace: Workspace, { root, chosen }: Tools, bin: string): Promise<Record<string, string>> {
  const { home, gitDir } = workspace;
  // Go and Cargo rebuild every dependency whose path has changed. Swell's git folder is in sight only without a
  // sandbox, where /tmp is shared and the alias cannot be used.
  const aliased = (name: string, variable: string, folder: string): string =>
    `if test ! -e ${quote(gitDir)} && test "$${variable}" = ${quote(`${home}/${folder}`)}; then
  ln -sn ${quote(home)} ${HOME_ALIAS} 2>/dev/null
  test "$(readlink ${HOME_ALIAS})" != ${quote(home)} || export ${variable}=${HOME_ALIAS}/${folder}
fi
program=$(PATH=\${PATH##*${quote(`${bin}:`)}}; command -v ${name}) || { echo '${name}: command not found' >&2; exit 127; }
exec "$program" "$@"`;
  const uses = (name: RegExp): boolean => root.find(name).length > 0;
  const found: Record<string, string> = {};
  if (uses(/(^|\/)go\.mod$/)) found.go = aliased('go', 'GOMODCACHE', 'go/pkg/mod');
  if (uses(/(^|\/)Cargo\.toml$/)) found.cargo = aliased('cargo', 'CARGO_HOME', '.cargo');
  // Only a host without Maven needs the wrapper itself.
  if (uses(/(^|\/)mvnw$/) && !chosen.maven) found.mvn = 'exec sh ./mvnw "$@"';
  if (chosen.python) {
    // Its folder may be /usr/bin, which must not come before the other tools.
    const program = chosen.python.bin.replace(/\/bin$/, '/bin/python');
    found.python = `exec ${quote(program)} "$@"`;
    found.python3 = found.python;
  }
  return found;
}

/** Gives a fresh workspace its tools and variables, which checks and agents both take from it. */
export async function equip({ host, policy, signal }: CheckContext, workspace: Workspace, tools: Tools): Promise<void> {
  const { python, ...others } = tools.chosen;
  const configured = Object.entries(policy.config.env).map(([name, value]) => [name, String(value)]);
  const ofContainer = devcontainerEnv(policy.commands.devcontainer, tools.image, workspace);
  const env = { ...variables(workspace, tools), ...ofContainer, ...Object.fromEntries(configured) };
  // Java takes its home from the password file.
  Object.assign(workspace.env, withJavaOptions(env, [`-Duser.home=${workspace.home}`]));
  workspace.image = tools.image?.folder;
  workspace.pathPrefix.push(...Object.values(others).flatMap(({ bin }) => bin || []));
  workspace.readable.push(...Object.values(others).flatMap(({ folder }) => folder ?? []));
  if (tools.root.find(/(^|\/)(build|settings)\.gradle(\.kts)?$/).length > 0) {
    await host.writeFile(`${workspace.home}/.gradle/init.d/swell.gradle`, GRADLE_INIT);
  }

  const bin = posix.join(workspace.home, '../shims');
  const scripts = Object.entries(await shims(workspace, tools, bin));
  if (scripts.length === 0) return;
  const source = scripts.map(([name]) => WRITE_SHIM.replaceAll('NAME', name)).join('\n');
  const texts = Object.fromEntries(scripts.map(([name, text]) => [`shim_${name}`, text]));
  const script = { purpose: 'provide the tools', source, cwd: host.root, confinement: null };
  await runScript(host, { ...script, variables: { bin, ...texts } }, signal);
  workspace.pathPrefix.unshift(bin);
  workspace.readable.push(bin);
}

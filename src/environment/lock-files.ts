import { posix } from 'node:path';
import { InputError } from '../../schemas/errors.ts';
import type { CheckContext } from './check-context.ts';
import { runInWorkspace } from './run-in-workspace.ts';
import { equippedWorkspace } from './setup.ts';
import { restoreDownloads } from './setup-snapshot.ts';
import { provideTools } from './tools/provide.ts';

const NPM = 'npm install --package-lock-only --ignore-scripts --no-audit --no-fund';
const BUN = 'bun install --lockfile-only --ignore-scripts';

/** For each lock file, the command that brings it up to its manifest and leaves other versions where they are. */
const COMMANDS = new Map(
  Object.entries({
    'package-lock.json': NPM,
    'npm-shrinkwrap.json': NPM,
    'pnpm-lock.yaml': 'pnpm install --lockfile-only --no-frozen-lockfile --ignore-scripts',
    'yarn.lock': `case $(yarn --version) in
      1.*) yarn install --ignore-scripts --non-interactive ;;
      *) YARN_ENABLE_IMMUTABLE_INSTALLS=false yarn install --mode=update-lockfile ;;
    esac`,
    'bun.lock': BUN,
    'bun.lockb': BUN,
    'uv.lock': 'uv lock',
    'poetry.lock': 'poetry lock $(poetry lock --help | grep -o -m 1 -e --no-update)',
    // go.mod is not taken, so the sums must also serve it as it was before it was tidied.
    'go.sum':
      'cp go.mod ~/go.mod && go mod tidy && cp ~/go.mod go.mod && go list -mod=mod -deps -test ./... >/dev/null',
    'Cargo.lock': 'cargo update --workspace',
    'Gemfile.lock': 'bundle lock',
    'composer.lock': 'composer update --minimal-changes --no-install --no-scripts --no-plugins --no-interaction',
  }),
);

/** Whether a tool can make this file again from its manifest. */
export function isLockFile(path: string): boolean {
  return COMMANDS.has(posix.basename(path));
}

/**
 * The tree of `commit` with these lock files made again by their tools, and with nothing else changed; or null
 * where one cannot be. `commit` has the merged manifests and one side's lock files.
 */
export async function regenerateLockFiles(
  context: CheckContext,
  { commit, base, paths }: { commit: string; base: string; paths: string[] },
): Promise<string | null> {
  if (!paths.every(isLockFile)) return null;
  const { mirror } = context;
  const tools = await provideTools(context, { commit, base }, paths.map(posix.dirname));
  if (!paths.every((path) => tools.root.has(path))) return null;
  const workspace = await equippedWorkspace(context, commit, tools);
  try {
    await restoreDownloads(context, workspace);
    for (const path of paths) {
      const command = COMMANDS.get(posix.basename(path)) ?? 'false';
      const options = { cwd: posix.dirname(path), credentials: true, services: [] };
      if (!(await runInWorkspace(context, workspace, command, options)).passed) return null;
    }
    // Yarn 1 cannot lock without installing.
    workspace.markSetupOutput(
      tools.root.find(/(^|\/)package\.json$/).map((path) => posix.join(path, '../node_modules')),
    );
    return await mirror.withPaths(commit, await mirror.applyPatch(commit, await workspace.takePatch()), paths);
  } catch (error) {
    if (error instanceof InputError) return null;
    throw error;
  } finally {
    await workspace.dispose();
  }
}

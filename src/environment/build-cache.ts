import { z } from 'zod';
import { withFolders } from '../domain/path-matcher.ts';
import type { TreeFile } from '../git/listings.ts';
import { joinRecords, splitRecords } from '../git/path-bytes.ts';
import type { Workspace } from '../git/workspace.ts';
import { archiveFolder, runWithArchive, stillArchived } from './archive.ts';
import { type CheckContext, cacheKey } from './check-context.ts';
import { collides, lockState } from './setup-snapshot.ts';

const KEPT_BUILDS = 3;
const COMPILED = /(^|\/)(go\.mod|Cargo\.toml|pom\.xml|CMakeLists\.txt|(build|settings)\.gradle(\.kts)?)$/;
const C_SOURCE = /\.(c|cc|cpp|cxx|m|mm|cu|s)$/i;
const C_HEADER = /\.(h|hh|hpp|hxx|inc|inl|ipp|tcc)$/i;
const CMAKE_SCRIPT = /(^|\/)CMake[^/]*$|\.cmake$/;

// Build folders are known by the files that their tools leave in them, wherever a project puts them. Linked
// programs and test logs are left out, so that nothing of the base's can be run or read without a build.
// Of the home, only what came after setup is kept. Prints a tool and a folder for each build folder.
const SAVE = `
cd "$home/.."
{ find home/.cache/go-build home/go/pkg home/.cargo home/.m2 home/.gradle/caches home/.gradle/wrapper \\
  -type f -cnewer "$GIT_DIR/ready" -print0 2>/dev/null || true; } | pack home
find work \\( -name .git -o -name node_modules -o -name _deps -o -name .fingerprint -o -name CMakeFiles \\) -prune \\
  -o \\( -name .rustc_info.json -o -name CMakeCache.txt \\) -print >"$GIT_DIR/marks"
count=0
while IFS= read -r mark; do
  folder=\${mark%/*}
  case $folder in work | "\${last:-work/.}"/*) continue ;; esac
  last=$folder
  case $mark in
  *.json)
    find "$folder" \\( ! -type d -o -empty \\) \\( -path '*/.fingerprint/*' -o -path '*/debug/build/*' -o -path '*/release/build/*' \\
      -o -path '*/deps/*.*' ! -name '*.exe' \\) -print0 | pack $count
    printf 'cargo\\0%s\\0' "\${folder#work/}" ;;
  *)
    find "$folder" \\( ! -type d -o -empty \\) ! -path "$folder/Testing/*" \\
      \\( ! -perm -100 -o -path '*/CMakeFiles/*' -o -path '*/_deps/*-src/*' \\) -print0 | pack $count -a
    printf 'cmake\\0%s\\0' "\${folder#work/}" ;;
  esac
  count=$((count + 1))
done <"$GIT_DIR/marks"`;

// Cargo and Make go by file times. Every tracked file is made newer than the base's output, and then those on the
// input, which are known to be the base's own, older.
const RESTORE = `
cd "$GIT_WORK_TREE"
cat >"$GIT_DIR/unchanged"
status=0
unpack_all home $parts || status=1
test -n "$parts" || exit $status
git ls-files -z | xargs -0 touch -c -h --
test $status = 0 || exit 1
test ! -s "$GIT_DIR/unchanged" || xargs -0 touch -c -h -t 200001010000 -- <"$GIT_DIR/unchanged"`;

/** What the checks built on one trusted base. */
const Build = z.object({
  origin: z.string().regex(/^[0-9a-f]+$/),
  tree: z.string(),
  locks: z.string(),
  /** The run of setup that it was built on. */
  snapshot: z.string().nullable(),
  folders: z.array(z.object({ tool: z.string(), path: z.string() })),
});
type Build = z.infer<typeof Build>;

/** Where a workspace's files come from. */
export interface Provenance {
  commit: string;
  /** It is the unchanged base, and no agent wrote that. */
  onBase: boolean;
  /** The origin of the snapshot of setup that it has. */
  snapshot: string | null;
}

function compiles(files: TreeFile[]): boolean {
  return files.some(({ path }) => COMPILED.test(path));
}

async function loadBuilds(context: CheckContext): Promise<Build[]> {
  const recorded = JSON.parse((await context.cache.get(cacheKey(context, 'builds', null))) ?? '[]');
  return stillArchived(context.host, 'build', z.array(Build).safeParse(recorded).data ?? []);
}

/**
 * Keeps what the checks built and downloaded, for later commits of this base. Call it after the checks, before any
 * command that a model wrote has run there. It keeps nothing of a workspace that is not a trusted base's.
 */
export async function saveBuildCache(
  context: CheckContext,
  { workspace, provenance }: { workspace: Workspace; provenance: Provenance },
): Promise<void> {
  const { host, mirror, cache, signal } = context;
  const files = await mirror.listFiles(provenance.commit);
  if (!provenance.onBase || context.stacked || !compiles(files)) return;
  const archive = { kind: 'build', origin: workspace.id } as const;
  if (await host.exists(archiveFolder(host, archive))) return;
  let dropped = [workspace.id];
  try {
    await host.makeFolder(archiveFolder(host, archive));
    const { exitCode, stdout } = await runWithArchive(workspace, archive, { source: SAVE }, signal);
    if (exitCode !== 0) return;
    const records = splitRecords(stdout);
    const folders = records.flatMap((tool, index) => (index % 2 ? [] : [{ tool, path: records[index + 1] ?? '' }]));
    const tree = await mirror.readTreeId(provenance.commit);
    const build = { origin: workspace.id, tree, locks: lockState(files), snapshot: provenance.snapshot, folders };
    const key = cacheKey(context, 'builds', null);
    await mirror.inTurn(key, async () => {
      const earlier = await loadBuilds(context);
      const kept = [build, ...earlier.filter((one) => one.tree !== tree)].slice(0, KEPT_BUILDS);
      await cache.set(key, JSON.stringify(kept));
      dropped = earlier.filter((one) => !kept.includes(one)).map(({ origin }) => origin);
    });
  } finally {
    await Promise.allSettled(dropped.map((origin) => host.remove(archiveFolder(host, { kind: 'build', origin }))));
  }
}

/** The base's own build, or else the latest one with the same dependencies. Call it before the checkout is made. */
export async function findBuild(context: CheckContext, base: string): Promise<Build | null> {
  const files = await context.mirror.listFiles(base);
  if (!compiles(files)) return null;
  const [builds, tree] = await Promise.all([loadBuilds(context), context.mirror.readTreeId(base)]);
  const locks = lockState(files);
  return builds.find((build) => build.tree === tree) ?? builds.find((build) => build.locks === locks) ?? null;
}

/** Call after setup. Gives the folders that it added to the work tree, or null if it left half of a damaged archive. */
export async function restoreBuild(
  { host, mirror, signal }: CheckContext,
  workspace: Workspace,
  { commit, onBase, snapshot }: Provenance,
  build: Build | null,
): Promise<string[] | null> {
  const files = await mirror.listFiles(commit);
  if (onBase && compiles(files)) await host.writeFile(`${workspace.gitDir}/ready`, '');
  if (!build) return [];

  const changes = await mirror.changedFiles(build.tree, commit);
  const usable = build.folders.filter(({ tool, path }) => {
    if (collides([path], files)) return false;
    // What another run of setup built there is newer than the base's.
    const ofSetup = workspace.setupOutput.some(
      (made) => withFolders(path).includes(made) || withFolders(made).includes(path),
    );
    if (ofSetup && snapshot !== build.snapshot) return false;
    // CMake's cache would keep an option's old default.
    return tool !== 'cmake' || !changes.some((change) => CMAKE_SCRIPT.test(change.path));
  });
  // A header that comes or goes can change what an unchanged file includes, and so can a link that is redirected.
  const changed = new Set(changes.map(({ path }) => path));
  const includesHold =
    changes.every(({ path, status }) => status === 'modified' || !C_HEADER.test(path)) &&
    files.every(({ path, mode }) => !changed.has(path) || mode.startsWith('100'));
  const reusesObjects = includesHold && usable.some(({ tool }) => tool === 'cmake');
  const unchanged = (reusesObjects ? files : [])
    .map(({ path }) => path)
    .filter((path) => !changed.has(path) && (C_SOURCE.test(path) || C_HEADER.test(path)));

  const archive = { kind: 'build', origin: build.origin } as const;
  const parts = usable.map((folder) => build.folders.indexOf(folder)).join(' ');
  const script = { source: RESTORE, variables: { parts }, input: joinRecords(unchanged) };
  const { exitCode } = await runWithArchive(workspace, archive, script, signal);
  if (exitCode === 0) return usable.map(({ path }) => path);
  await host.remove(archiveFolder(host, archive));
  return null;
}

import { messageOf } from '../../schemas/errors.ts';
import type { Host } from '../host/host.ts';
import { quote } from '../host/quote.ts';
import { type BaseRefs, findBase, loadBaseRefs } from './base-refs.ts';
import { fetchSources, needsFetching, type Sources } from './checkout-sources.ts';
import { runScript } from './host-script.ts';
import { lfsFilterConfig } from './lfs.ts';
import type { Mirror } from './mirror.ts';
import { readShallow } from './mirror-folder.ts';
import { shareObjects } from './share-objects.ts';

const NO_REFS: BaseRefs = { refs: new Map(), tagObjects: [] };

const CONFIG = `[core]
repositoryFormatVersion = 0
bare = false
[gc]
auto = 0
[user]
name = Swell
email = swell@localhost
[submodule]
active = .
`;

/** Tests that commit in a repository of their own count on the identity that every developer has set. */
const MACHINE_CONFIG = `[user]
name = Swell
email = swell@localhost
[include]
path = /etc/gitconfig
`;
export const MACHINE_CONFIG_PATH = '.git/machine-config';

// The input holds the refs, then the commits at which a shallow history ends. On two cores a parallel checkout is
// slower than a plain one.
const checkOutInto = (gitDir: string, workTree: string): string => String.raw`
mkdir -p "${workTree}" "${gitDir}/objects/info" "${gitDir}/refs/heads" "${gitDir}/info"
cd "${gitDir}"
sed -n -e '/ /w packed-refs' -e '/ /!w shallow'
test -s shallow || rm -f shallow
printf '%s\n' "$objects" >objects/info/alternates
echo 'ref: refs/heads/work' >HEAD
echo "$commit" >refs/heads/work
echo '* -ident !diff' >info/attributes
printf '%s\n' /node_modules/ __pycache__/ >info/exclude
printf '%s' "$config" >config
workers=$(getconf _NPROCESSORS_ONLN 2>/dev/null || echo 1)
test "$workers" -ge 4 || workers=1
git --git-dir=. --work-tree="${workTree}" -c checkout.workers="$workers" read-tree --reset -u "$commit"`;

// Two git folders: the work tree's own is for the agent to use or ruin, and Swell's is out of its reach.
const CHECK_OUT = `mkdir -p "$folder/home"${checkOutInto('$folder/git', '$folder/work')}
cp -Rp "$folder/git" "$folder/work/.git"
printf '%s' "$machine_config" >"$folder/work/${MACHINE_CONFIG_PATH}"`;

// Where names ignore case, a link of the commit can stand at the submodule's path.
const CHECK_OUT_SUBMODULE = `
cd "$folder/work"
top=$(pwd -P)
test "$(cd "./$path" && pwd -P)" = "$top/$path" || { echo "$path is behind a link" >&2; exit 1; }
${checkOutInto('$folder/work/$path/.git', '$folder/work/$path')}`;

// Swell's own index takes each submodule's files in place of its gitlink. One git command then sees all that setup or an
// agent did, and never reads a git folder that they could write to.
const FLATTEN = String.raw`
export GIT_DIR="$folder/git" GIT_WORK_TREE="$folder/work"
cd "$GIT_WORK_TREE"
printf '%s\n' "$objects" >"$GIT_DIR/objects/info/alternates"
eval "set -- $submodules"
while test $# != 0; do
  git update-index --force-remove -- "$1"
  git read-tree --prefix="$1/" "$2"
  shift 2
done
git update-index -q --ignore-submodules --refresh >&2 || true
git commit-tree -m Submodules -p "$commit" "$(git write-tree)" | tee "$GIT_DIR/refs/heads/work"`;

export interface Checkout {
  host: Host;
  mirror: Mirror;
  commit: string;
  signal: AbortSignal;
  /** Without it, the base branch is the repository's default one. */
  policy?: { baseBranch: string; commit?: string };
}

export interface CheckedOut extends Sources {
  /** On the host, and the top repository's first. */
  objectFolders: string[];
  /** The commit as Swell's git folder has it, with the files of its submodules. */
  flatCommit: string;
}

/** Makes `work`, `home` and `git` in the folder. No untrusted code has run there, so the scripts need no sandbox. */
export async function checkOut(checkout: Checkout, folder: string): Promise<CheckedOut> {
  const { host, mirror, commit, signal } = checkout;
  await mirror.ensureFiles(commit);
  const { base, refs, tagObjects, notes } = await loadBase(checkout);
  const sources = await fetchSources(mirror, commit, base, signal);
  const { repositories } = sources;

  const objectFolders: string[] = [];
  for (const source of repositories) {
    objectFolders.push(await shareObjects({ ...source, host, signal, tagObjects: source.path ? [] : tagObjects }));
  }
  const usesLfs = repositories.some(({ lfsObjects }) => lfsObjects.length > 0);
  const config = CONFIG + (usesLfs ? lfsFilterConfig(objectFolders) : '');
  const run = (purpose: string, source: string, variables: Record<string, string>, input = ''): Promise<Buffer> => {
    const script = { purpose, source, variables: { folder, ...variables }, input };
    return runScript(host, { ...script, cwd: host.root, confinement: null }, signal);
  };

  for (const [index, { path, commit, mirror }] of repositories.entries()) {
    const variables = { path, commit, config, machine_config: MACHINE_CONFIG, objects: objectFolders[index] ?? '' };
    const input = `${path ? '' : packedRefs(refs)}${await readShallow(mirror.path)}`;
    await run(`check out ${path || commit}`, path ? CHECK_OUT_SUBMODULE : CHECK_OUT, variables, input);
  }
  const submodules = quote(...repositories.slice(1).flatMap(({ path, commit }) => [path, commit]));
  const flatten = { commit, submodules, objects: objectFolders.join('\n') };
  const flatCommit = submodules ? (await run('index the submodules', FLATTEN, flatten)).toString().trim() : commit;
  return { ...sources, notes: [...notes, ...sources.notes], objectFolders, flatCommit };
}

async function loadBase(checkout: Checkout): Promise<BaseRefs & { base: string | null; notes: string[] }> {
  const { mirror, commit, policy } = checkout;
  const branch = policy?.baseBranch ?? mirror.transport.link.remote.defaultBranch ?? 'HEAD';
  const exact = await needsFetching(mirror, commit);
  let base: string | null = null;
  try {
    const found = await findBase(mirror, { commit, branch, seen: policy?.commit, exact });
    base = found?.commit ?? null;
    if (base && exact) await mirror.ensureFiles(base);
    return { ...(found?.isAncestor ? await loadBaseRefs(mirror, found) : NO_REFS), base, notes: [] };
  } catch (error) {
    return { ...NO_REFS, base, notes: [`The tags and the base branch are missing. ${messageOf(error)}`] };
  }
}

/** `work` is the workspace's own branch. */
function packedRefs(refs: Map<string, string>): string {
  const free = [...refs].filter(([name]) => !/^refs\/heads\/work(\/|$)/.test(name));
  return free.map(([name, id]) => `${id} ${name}\n`).join('');
}

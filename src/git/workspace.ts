import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join, posix } from 'node:path';
import { hasCode, InputError } from '../../schemas/errors.ts';
import { LIMITS } from '../../schemas/limits.ts';
import type { Confinement, Host } from '../host/host.ts';
import { type HostScript, runScript, tryScript } from './host-script.ts';
import type { Mirror } from './mirror.ts';
import { joinRecords } from './path-bytes.ts';
import { shareObjects } from './share-objects.ts';

const MB = 1024 * 1024;
/** A few megabytes of a binary patch can unpack to gigabytes. */
const UNPACKED_BYTES = 100 * MB;

// Two git folders: the work tree's own is for the agent to use or ruin, and Swell's is out of its reach.
// The attributes turn every conversion off, so that the bytes on disk are the bytes in the commit.
// On two cores a parallel checkout is slower than a plain one.
const CHECK_OUT = `
mkdir -p "$folder/home" "$folder/work"
cd "$folder"
mkdir -p git/objects/info git/refs/heads git/info
cat >git/shallow
test -s git/shallow || rm git/shallow
printf '%s\\n' "$objects" >git/objects/info/alternates
echo 'ref: refs/heads/work' >git/HEAD
echo "$commit" >git/refs/heads/work
echo '* -text -ident -filter -working-tree-encoding !diff' >git/info/attributes
printf '%s\\n' /node_modules/ __pycache__/ >git/info/exclude
printf '%s\\n' '[core]' 'repositoryFormatVersion = 0' 'bare = false' '[gc]' 'auto = 0' \\
  '[user]' 'name = Swell' 'email = swell@localhost' >git/config
workers=$(getconf _NPROCESSORS_ONLN 2>/dev/null || echo 1)
test "$workers" -ge 4 || workers=1
git --git-dir=git --work-tree=work -c checkout.workers="$workers" read-tree --reset -u "$commit"
cp -Rp git work/.git`;

// Setup's output becomes ignore patterns, which spare git from reading it. A .gitignore can override those, so the
// paths are also reset. Without the refresh, `add` stores anew each file that is as young as the index.
const TAKE_PATCH = String.raw`
export GIT_INDEX_FILE="$GIT_DIR/patch-index"
rm -f "$GIT_INDEX_FILE.lock"
cp -p "$GIT_DIR/index" "$GIT_INDEX_FILE"
cat >"$GIT_DIR/left-out"
tr '\r\n\0' '\1\1\n' <"$GIT_DIR/left-out" | sed 's/[\*?[ ]/\\&/g; s,^,/,' | tr '\1' '?' >"$GIT_DIR/ignored"
git update-index -q --ignore-submodules --refresh >&2 || true
git -c core.fsmonitor=false -c core.excludesFile="$GIT_DIR/ignored" add --all --no-warn-embedded-repo >&2
test ! -s "$GIT_DIR/left-out" ||
  git reset --quiet --no-refresh --pathspec-from-file="$GIT_DIR/left-out" --pathspec-file-nul "$commit" >&2
git diff-index --cached -p --binary --full-index --no-renames "$commit" --`;

interface Checkout {
  host: Host;
  mirror: Mirror;
  commit: string;
  signal: AbortSignal;
}

/** A disposable checkout with no remote and no credential. All that is in it is untrusted once a command has run. */
export class Workspace {
  readonly host: Host;
  /** Random, of a fixed length, and part of every path in the workspace. */
  readonly id: string;
  readonly path: string;
  readonly home: string;
  /** Swell's own git folder, which no untrusted command can reach. */
  readonly gitDir: string;
  readonly readable: string[];
  /** Leads toolchains to what setup installed under `home`, also where `HOME` is another folder. */
  readonly env: Record<string, string>;
  /** Folders of tools that come before the host's own, for every command and agent in this workspace. */
  readonly pathPrefix: string[] = [];
  /** What the checkout lacks, such as a submodule that could not be fetched: whole sentences, for people and agents. */
  readonly notes: string[] = [];
  readonly #folder: string;
  readonly #commit: string;
  readonly #signal: AbortSignal;
  #setupOutput: string[] = [];

  constructor({ host, commit, signal }: Checkout, objects: string) {
    this.host = host;
    this.id = randomBytes(10).toString('hex');
    this.#folder = posix.join(host.root, 'workspaces', this.id);
    this.#commit = commit;
    this.#signal = signal;
    this.path = `${this.#folder}/work`;
    this.home = `${this.#folder}/home`;
    this.gitDir = `${this.#folder}/git`;
    this.readable = [objects];
    this.env = {
      XDG_CACHE_HOME: `${this.home}/.cache`,
      XDG_DATA_HOME: `${this.home}/.local/share`,
      PYTHONUSERBASE: `${this.home}/.local`,
      CARGO_HOME: `${this.home}/.cargo`,
      GOPATH: `${this.home}/go`,
      // Go's module cache is read-only otherwise, and could not be removed.
      GOFLAGS: '-modcacherw',
    };
  }

  /** The untracked files and folders that setup made. */
  get setupOutput(): readonly string[] {
    return this.#setupOutput;
  }

  confinement(network: Confinement['network']): Confinement {
    return { writable: [this.path, this.home], readable: [...this.readable], network };
  }

  /** Keeps these untracked files and folders out of every patch. */
  markSetupOutput(paths: string[]): void {
    this.#setupOutput = paths;
  }

  /** A confined script with git set to Swell's own folder. It starts there, since a sandbox may litter its cwd. */
  script(purpose: string, source: string, variables: Record<string, string> = {}): HostScript {
    return {
      purpose,
      source,
      variables: {
        GIT_DIR: this.gitDir,
        GIT_WORK_TREE: this.path,
        home: this.home,
        commit: this.#commit,
        ...variables,
      },
      cwd: this.gitDir,
      confinement: { writable: [this.gitDir, this.path, this.home], readable: [...this.readable], network: [] },
    };
  }

  /** What the work tree holds beyond the commit, less what its `.gitignore` files name and what setup made. */
  async takePatch(): Promise<Buffer> {
    const script = this.script('take the patch', TAKE_PATCH);
    const { exitCode, stdout, stderr, overflowed } = await tryScript(
      this.host,
      { ...script, input: joinRecords(this.#setupOutput), maxBytes: LIMITS.patchBytes },
      this.#signal,
    );
    const advice = 'Remove generated or downloaded files, or split the task.';
    if (overflowed) throw new InputError(`The patch is past the limit of ${LIMITS.patchBytes / MB} MB. ${advice}`);
    if (exitCode !== 0) {
      throw new InputError(
        `Git cannot record the changes: ${stderr.trim().slice(-600)}\n` +
          'Remove what it names; a folder must not hold a .git of its own.',
      );
    }
    if (unpackedBytes(stdout) > UNPACKED_BYTES) {
      throw new InputError(`The patch's binary files are past the limit of ${UNPACKED_BYTES / MB} MB. ${advice}`);
    }
    return stdout;
  }

  dispose(): Promise<void> {
    return this.host.remove(this.#folder);
  }
}

export async function openWorkspace(checkout: Checkout): Promise<Workspace> {
  const { host, mirror, commit, signal } = checkout;
  const objects = await shareObjects(checkout);
  const workspace = new Workspace(checkout, objects);
  const script: HostScript = {
    purpose: `check out ${commit}`,
    source: CHECK_OUT,
    variables: { folder: posix.dirname(workspace.path), objects, commit },
    input: await shallowCommits(mirror),
    cwd: host.root,
    confinement: null,
  };
  try {
    await runScript(host, script, signal);
    return workspace;
  } catch (error) {
    await workspace.dispose().catch(() => {});
    throw error;
  }
}

async function shallowCommits(mirror: Mirror): Promise<string> {
  try {
    return await readFile(join(mirror.path, 'shallow'), 'utf8');
  } catch (error) {
    if (hasCode(error, 'ENOENT')) return '';
    throw error;
  }
}

function unpackedBytes(patch: Buffer): number {
  const sizes = patch.toString('latin1').matchAll(/^GIT binary patch\nliteral (?<size>\d+)$/gm);
  return [...sizes].reduce((sum, match) => sum + Number(match.groups?.size), 0);
}

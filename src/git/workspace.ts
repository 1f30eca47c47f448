import { randomBytes } from 'node:crypto';
import { posix } from 'node:path';
import { PassThrough } from 'node:stream';
import { LIMITS } from '../../schemas/limits.ts';
import type { Confinement, Host } from '../host/host.ts';
import type { Service } from '../host/service-process.ts';
import { type CheckedOut, type Checkout, checkOut, MACHINE_CONFIG_PATH } from './check-out.ts';
import { type HostScript, runScript, tryScript } from './host-script.ts';
import { joinRecords, splitRecords } from './path-bytes.ts';
import { takePatch } from './take-patch.ts';

// Git also lists a file that was committed against its attributes, so each is compared with a fresh checkout of it.
const UNDO_EDITS = String.raw`
cd "$GIT_WORK_TREE"
git update-index -q --ignore-submodules --refresh >&2 || true
git diff-files -z --name-only --ignore-submodules >"$GIT_DIR/changed"
test -s "$GIT_DIR/changed" || exit 0
export original="$GIT_DIR/original"
rm -rf "$original"; mkdir "$original"
git --work-tree="$original" -C "$original" checkout-index -z --stdin <"$GIT_DIR/changed" >&2
xargs -0 sh -euc 'kind() { test -L "$1" && echo link || { test -x "$1" && echo program || echo plain; }; }
for path; do
  test ! -L "$path" && test -f "$path" && cmp -s "$original/$path" "./$path" &&
    test "$(kind "$original/$path")" = "$(kind "./$path")" || printf "%s\0" "$path"
done' sh <"$GIT_DIR/changed" >"$GIT_DIR/edited"
git checkout-index -f -u -z --stdin <"$GIT_DIR/edited" >&2
cat "$GIT_DIR/edited"`;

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
  readonly notes: string[];
  /** The repository's image, for its own commands and its agents. Swell's scripts run on the host's system. */
  image: string | undefined;
  /** By name. They end with the workspace. */
  readonly services: Map<string, Service> = new Map();
  readonly #folder: string;
  readonly #checkout: Checkout;
  readonly #checkedOut: CheckedOut;
  #setupOutput: string[] = [];

  constructor(checkout: Checkout, folder: string, checkedOut: CheckedOut) {
    this.host = checkout.host;
    this.id = posix.basename(folder);
    this.#folder = folder;
    this.#checkout = checkout;
    this.#checkedOut = checkedOut;
    this.notes = checkedOut.notes;
    this.path = `${this.#folder}/work`;
    this.home = `${this.#folder}/home`;
    this.gitDir = `${this.#folder}/git`;
    this.readable = [...checkedOut.objectFolders];
    this.env = {
      XDG_CACHE_HOME: `${this.home}/.cache`,
      XDG_DATA_HOME: `${this.home}/.local/share`,
      PYTHONUSERBASE: `${this.home}/.local`,
      CARGO_HOME: `${this.home}/.cargo`,
      GOPATH: `${this.home}/go`,
      // Go's module cache is read-only otherwise, and could not be removed.
      GOFLAGS: '-modcacherw',
      GIT_CONFIG_SYSTEM: `${this.path}/${MACHINE_CONFIG_PATH}`,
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

  /**
   * A confined script with git set to Swell's own folder. It starts there, since a sandbox may litter its cwd. To that
   * git, and in `$commit`, the files of submodules are tracked like any others.
   */
  script(purpose: string, source: string, variables: Record<string, string> = {}): HostScript {
    return {
      purpose,
      source,
      variables: {
        GIT_DIR: this.gitDir,
        GIT_WORK_TREE: this.path,
        home: this.home,
        commit: this.#checkedOut.flatCommit,
        ...variables,
      },
      cwd: this.gitDir,
      confinement: { writable: [this.gitDir, this.path, this.home], readable: [...this.readable], network: 'none' },
    };
  }

  /**
   * What the work tree holds beyond the commit, less what its `.gitignore` files name and what setup made. With `after`,
   * the script starts now and looks then, since it reads its input first.
   */
  takePatch(after?: Promise<unknown>): Promise<Buffer> {
    const { mirror, commit, signal } = this.#checkout;
    const leftOut = joinRecords(this.#setupOutput);
    const input = (): HostScript['input'] => {
      if (!after) return leftOut;
      const stream = new PassThrough();
      void after.then(() => stream.end(leftOut));
      return stream;
    };
    return takePatch({
      ...this.#checkedOut,
      mirror,
      commit,
      run: (source, variables) =>
        tryScript(
          this.host,
          { ...this.script('take the patch', source, variables), input: input(), maxBytes: LIMITS.patchBytes },
          signal,
        ),
    });
  }

  /** Puts the tracked files back as they were checked out, and gives those that had been edited. */
  async undoEdits(): Promise<string[]> {
    return splitRecords(await runScript(this.host, this.script('undo the edits', UNDO_EDITS), this.#checkout.signal));
  }

  /** Never throws: a result is worth more than a folder, which housekeeping removes later. */
  async dispose(): Promise<void> {
    await Promise.allSettled([...this.services.values()].map((service) => service.stop()));
    await this.host.remove(this.#folder).catch(() => {});
  }
}

export async function openWorkspace(checkout: Checkout): Promise<Workspace> {
  const { host } = checkout;
  const folder = posix.join(host.root, 'workspaces', randomBytes(10).toString('hex'));
  try {
    return new Workspace(checkout, folder, await checkOut(checkout, folder));
  } catch (error) {
    await host.remove(folder).catch(() => {});
    throw error;
  }
}

import { InputError } from '../../schemas/errors.ts';
import { LIMITS } from '../../schemas/limits.ts';
import { quote } from '../host/quote.ts';
import type { CapturedCommand } from '../host/run-command.ts';
import { listPaths, namesFilter, type Sources } from './checkout-sources.ts';
import { readPointers } from './lfs.ts';
import { GITLINK_MODE } from './listings.ts';
import type { Mirror } from './mirror.ts';
import { splitRecords } from './path-bytes.ts';

const MB = 1024 * 1024;
/** A few megabytes of a binary patch can unpack to gigabytes. */
const UNPACKED_BYTES = 100 * MB;
const SUBMODULE_EDITED = 3;

// Setup's output becomes ignore patterns, which spare git from reading it. A .gitignore can override those, so the
// paths are also reset. Without the refresh, `add` stores anew each file that is as young as the index.
const STAGE = String.raw`
export GIT_INDEX_FILE="$GIT_DIR/patch-index"
rm -f "$GIT_INDEX_FILE.lock"
cp -p "$GIT_DIR/index" "$GIT_INDEX_FILE"
cat >"$GIT_DIR/left-out"
tr '\r\n\0' '\1\1\n' <"$GIT_DIR/left-out" | sed 's/[\*?[ ]/\\&/g; s,^,/,' | tr '\1' '?' >"$GIT_DIR/ignored"
git update-index -q --ignore-submodules --refresh >&2 || true
git -c core.fsmonitor=false -c core.safecrlf=false -c core.excludesFile="$GIT_DIR/ignored" \
  add --all --no-warn-embedded-repo >&2
test ! -s "$GIT_DIR/left-out" ||
  git reset --quiet --no-refresh --pathspec-from-file="$GIT_DIR/left-out" --pathspec-file-nul "$commit" >&2`;

// A file that was committed against its attributes changes on its way into the index. So each changed file is checked
// out once more, and keeps its old blob if it still is what a checkout gives.
const KEEP_UNEDITED = String.raw`
original="$GIT_DIR/original"
rm -rf "$original"; mkdir "$original"
git diff-index --cached -z --name-only --no-renames --diff-filter=M --ignore-submodules "$commit" -- >"$GIT_DIR/changed"
if test -s "$GIT_DIR/changed"; then
  GIT_INDEX_FILE="$GIT_DIR/index" git --work-tree="$original" -C "$original" checkout-index -z --stdin <"$GIT_DIR/changed" >&2
  original="$original" commit="$commit" xargs -0 sh -euc 'for path; do
    file="$GIT_WORK_TREE/$path"
    test ! -L "$file" && cmp -s "$original/$path" "$file" || continue
    test -x "$file" && mode=100755 || mode=100644
    printf "%s %s\t%s\0" "$mode" "$(git rev-parse "$commit:$path")" "$path"
  done' sh <"$GIT_DIR/changed" >"$GIT_DIR/unedited"
  git update-index -z --index-info <"$GIT_DIR/unedited" >&2
fi`;

// In Swell's index a submodule's files are like any others. Once they prove unchanged, the gitlink takes their place.
// Git would pass over what is put into the empty folder of a submodule, unless that is a clone which setup made.
const CLOSE_SUBMODULES = String.raw`
eval "set -- $empty"
for path; do
  test -e "$GIT_WORK_TREE/$path/.git" || test ! -d "$GIT_WORK_TREE/$path" || test -z "$(ls -A "$GIT_WORK_TREE/$path")" ||
    { printf '%s\0' "$path"; exit ${SUBMODULE_EDITED}; }
done
eval "set -- $submodules"
for path; do
  shift
  test ! -e "$GIT_WORK_TREE/$path" || set -- "$@" "$path"
done
if test $# != 0; then
  git diff-index --cached -z --name-only --no-renames "$commit" -- "$@" >"$GIT_DIR/changed"
  test ! -s "$GIT_DIR/changed" || { cat "$GIT_DIR/changed"; exit ${SUBMODULE_EDITED}; }
  git ls-files -z -- "$@" >"$GIT_DIR/changed"
  git -C "$GIT_WORK_TREE" update-index -z --force-remove --stdin <"$GIT_DIR/changed" >&2
  git ls-tree -z "$head" -- "$@" | git update-index -z --index-info >&2
fi`;

const DIFF = `
git diff-index --cached -p --binary --full-index --no-renames "$head" --`;

interface PatchSource extends Pick<Sources, 'repositories' | 'empty'> {
  mirror: Mirror;
  commit: string;
  /** Runs a script in the workspace, with the paths of setup's output as its input. */
  run(source: string, variables: Record<string, string>): Promise<CapturedCommand>;
}

/** The work tree's changes as git would commit them. What Swell could not commit faithfully is an `InputError`. */
export async function takePatch(source: PatchSource): Promise<Buffer> {
  const converts = source.repositories.some(({ hasAttributes }) => hasAttributes);
  let patch = await diffWorkTree(source, converts);
  const addsAttributes = !converts && patch.includes('.gitattributes');
  if (addsAttributes) patch = await diffWorkTree(source, true);
  if (patch.length > 0 && (converts || addsAttributes || patch.includes(` ${GITLINK_MODE}\n`))) {
    await refuseUnstorable(source, patch);
  }
  return patch;
}

async function diffWorkTree({ commit, repositories, empty, run }: PatchSource, converts: boolean): Promise<Buffer> {
  const paths = repositories.slice(1).map(({ path }) => path);
  const outermost = paths.filter((path) => !paths.some((other) => path.startsWith(`${other}/`)));
  const { exitCode, stdout, stderr, overflowed } = await run(
    `${STAGE}${converts ? KEEP_UNEDITED : ''}${CLOSE_SUBMODULES}${DIFF}`,
    { head: commit, submodules: quote(...outermost), empty: quote(...empty) },
  );
  const advice = 'Remove generated or downloaded files, or split the task.';
  if (overflowed) throw new InputError(`The patch is past the limit of ${LIMITS.patchBytes / MB} MB. ${advice}`);
  if (exitCode === SUBMODULE_EDITED) throw submoduleError(splitRecords(stdout));
  if (exitCode !== 0) {
    const mend = /encod|BOM/.test(stderr)
      ? 'Save the file in the encoding that .gitattributes gives it.'
      : 'Remove what it names; a folder must not hold a .git of its own.';
    throw new InputError(`Git cannot record the changes: ${stderr.trim().slice(-600)}\n${mend}`);
  }
  if (unpackedBytes(stdout) > UNPACKED_BYTES) {
    throw new InputError(`The patch's binary files are past the limit of ${UNPACKED_BYTES / MB} MB. ${advice}`);
  }
  return stdout;
}

/** Judged in the mirror, by the attributes before and after the patch, so that no edit of theirs gets a file through. */
async function refuseUnstorable({ mirror, commit }: PatchSource, patch: Buffer): Promise<void> {
  const tree = await mirror.applyPatch(commit, patch);
  const [before, after] = await Promise.all([mirror.listFiles(commit), mirror.listFiles(tree)]);
  const old = new Map(before.map(({ path, sha }) => [path, sha]));
  const changed = after.filter(({ path, sha }) => old.get(path) !== sha);
  const gitlinks = changed.filter(({ mode }) => mode === GITLINK_MODE);
  if (gitlinks.length > 0) {
    throw new InputError(
      `Swell cannot add a submodule or move one to another commit: ${listPaths(gitlinks.map(({ path }) => path))}. ` +
        'Undo that; a new folder must not hold a .git of its own.',
    );
  }

  const plain = changed.filter(({ mode }) => mode.startsWith('100'));
  const paths = plain.map(({ path }) => path);
  const committed = new Set(old.values());
  const sides = [[commit, before] as const, [tree, after] as const];
  for (const [treeish, files] of sides) {
    const filters = await mirror.readAttribute(treeish, 'filter', (await namesFilter(mirror, files)) ? paths : []);
    // LFS stores an empty file as it is, and a file that was moved or copied has its object on the server already.
    const inLfs = plain.filter(({ path }) => filters.get(path) === 'lfs');
    const moved = await readPointers(
      mirror,
      inLfs.filter(({ sha }) => committed.has(sha)),
    );
    const stored = new Set([...moved, ...inLfs.filter(({ size }) => size === 0)].map(({ path }) => path));
    const refused = paths.filter((path) => filters.has(path) && !stored.has(path));
    const filter = filters.get(refused[0] ?? '');
    if (!filter) continue;
    const names = listPaths(refused.filter((path) => filters.get(path) === filter));
    const reason = filter === 'lfs' ? 'Swell does not upload LFS objects' : 'Swell cannot run that filter';
    throw new InputError(
      `.gitattributes puts ${names} under filter=${filter}, and ${reason}. Undo that change, and leave it to a person.`,
    );
  }
}

function submoduleError(paths: string[]): InputError {
  return new InputError(
    `A submodule is another repository, so Swell cannot commit changes inside one: ${listPaths(paths)}. ` +
      'Undo them, and make the change in this repository or leave it to a person.',
  );
}

function unpackedBytes(patch: Buffer): number {
  const sizes = patch.toString('latin1').matchAll(/^GIT binary patch\nliteral (?<size>\d+)$/gm);
  return [...sizes].reduce((sum, match) => sum + Number(match.groups?.size), 0);
}

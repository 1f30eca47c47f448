import { posix } from 'node:path';
import { InputError } from '../../schemas/errors.ts';
import { runScript, tryScript } from '../git/host-script.ts';
import { splitRecords } from '../git/path-bytes.ts';
import type { Workspace } from '../git/workspace.ts';
import type { Host } from '../host/host.ts';

// Access times tell which files setup read. The probe shows that this file system keeps them, and that its clock
// has moved past the marker. No untrusted code has run in the workspace yet.
const BEGIN = `
mkdir -p "$archive"
echo probe >"$GIT_DIR/probe"
: >"$GIT_DIR/began"
sleep 0.03
cat "$GIT_DIR/probe" >/dev/null
find "$GIT_DIR/probe" -anewer "$GIT_DIR/began"`;

// Prints the unread files, then an empty record, then the untracked output. A file whose access time was set back
// has a new change time. Files that name the workspace, such as a virtualenv's scripts, are noted for relocation.
const SAVE = `
cd "$GIT_WORK_TREE"
find . -path ./.git -prune -o ! -type d ! -anewer "$GIT_DIR/began" ! -cnewer "$GIT_DIR/began" -print0 || true
git read-tree --reset -u "$commit"
printf '\\0'
git ls-files -z --others --directory | tee "$GIT_DIR/output"
test "$keep" = yes || exit 0
{
  : >"$archive/work.tar"
  test ! -s "$GIT_DIR/output" || tar -cf "$archive/work.tar" --null -T "$GIT_DIR/output"
  cd "$home"
  mkdir "$GIT_DIR/downloads"
  for cache in .npm .cache/pip; do
    test ! -d "$cache" || { mkdir -p "$GIT_DIR/downloads/.cache"; mv "$cache" "$GIT_DIR/downloads/$cache"; }
  done
  tar -cf "$archive/home.tar" .
  tar -cf "$archive/downloads.tar" -C "$GIT_DIR/downloads" .
  cd ..
  grep -rlIF --null --exclude-dir=.git -D skip -e "$id" work home >"$archive/files" || test $? = 1
  find work home -type l -lname "*$id*" -print0 >"$archive/links"
} >&2`;

// Both ids have the same length, so that offsets within a file stay right.
const RESTORE = `
cd "$home/.."
test ! -s "$archive/work.tar" || tar -xf "$archive/work.tar" -C work
tar -xf "$archive/home.tar" -C home
test ! -s "$archive/files" || xargs -0 sh -euc 'for file; do
  sed "s/$origin/$id/g" "$file" >"$GIT_DIR/moved"; chmod u+w "$file"; cat "$GIT_DIR/moved" >"$file"
done' sh <"$archive/files"
test ! -s "$archive/links" || xargs -0 sh -euc 'for link; do
  ln -sfn "$(readlink "$link" | sed "s/$origin/$id/g")" "$link"
done' sh <"$archive/links"`;

const RESTORE_DOWNLOADS = `tar -xf "$archive/downloads.tar" -C "$home"`;

/** An archive is named after the workspace that it was made in. */
export function archiveFolder(host: Host, origin: string): string {
  return posix.join(host.root, 'setups', origin);
}

/** Call just before setup. False where the host cannot tell which files get read. */
export async function beginWatching(workspace: Workspace, signal: AbortSignal): Promise<boolean> {
  const archive = archiveFolder(workspace.host, workspace.id);
  const script = workspace.script('prepare for setup', BEGIN, { archive });
  return (await runScript(workspace.host, { ...script, confinement: null }, signal)).length > 0;
}

/** Call just after setup. Undoes its edits to tracked files and, with `keep`, archives the rest of what it did. */
export async function finishSetup(
  workspace: Workspace,
  keep: boolean,
  signal: AbortSignal,
): Promise<{ unread: Set<string>; output: string[]; archived: boolean }> {
  const archive = archiveFolder(workspace.host, workspace.id);
  const script = workspace.script('save the setup', SAVE, { archive, id: workspace.id, keep: keep ? 'yes' : 'no' });
  script.confinement?.writable.push(archive);
  const { exitCode, stdout, stderr } = await tryScript(workspace.host, script, signal);
  const records = splitRecords(stdout);
  const divide = records.indexOf('');
  if (divide < 0) throw new InputError(`Setup damaged the checkout: ${stderr.trim().slice(-600)} Mend the command.`);
  return {
    unread: new Set(records.slice(0, divide).map((path) => path.slice('./'.length))),
    output: records.slice(divide + 1).map((path) => path.replace(/\/$/, '')),
    archived: keep && exitCode === 0,
  };
}

/** Unpacks a copy: all that setup made, or only its download caches. False if the archive is gone or damaged. */
export async function restoreArchive(
  workspace: Workspace,
  origin: string,
  part: 'result' | 'downloads',
  signal: AbortSignal,
): Promise<boolean> {
  const archive = archiveFolder(workspace.host, origin);
  const source = part === 'result' ? RESTORE : RESTORE_DOWNLOADS;
  const script = workspace.script('restore the setup', source, { archive, origin, id: workspace.id });
  script.confinement?.readable.push(archive);
  return (await tryScript(workspace.host, script, signal)).exitCode === 0;
}

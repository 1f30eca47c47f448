import { posix } from 'node:path';
import { tryScript } from '../git/host-script.ts';
import type { Workspace } from '../git/workspace.ts';
import type { Host } from '../host/host.ts';
import type { CapturedCommand } from '../host/run-command.ts';

// `pack PART [-a]` archives the paths on its input, which start with work/ or home/. Text files that name the
// workspace, such as a virtualenv's scripts, go into a second archive too; with -a, so do binary ones.
// `unpack PART` passes that one through sed. Both ids have the same length, so offsets and file times stay right.
// A part is always a copy: a link would let one workspace write into the next.
const FUNCTIONS = `
export LC_ALL=C
pack() (
  cd "$home/.."
  list="$GIT_DIR/$1.list"
  cat >"$list"
  : >"$archive/$1.tar"
  test -s "$list" || exit 0
  tar -cf "$archive/$1.tar" --null -T "$list" || exit
  xargs -0 sh -c 'find "$@" -type f ! -path "*$id*" -print0' sh <"$list" |
    xargs -0 grep -lF "\${2:--I}" --null -e "$id" /dev/null >"$list.moved" || true
  test ! -s "$list.moved" || tar -cf "$archive/$1.moved.tar" --null -T "$list.moved" || exit
  xargs -0 sh -c 'find "$@" -type l -lname "*$id*" -print0' sh <"$list" >"$archive/$1.links"
) >&2
unpack() (
  cd "$home/.."
  test -f "$archive/$1.tar" || exit
  test ! -s "$archive/$1.tar" || tar -xf "$archive/$1.tar" || exit
  test ! -f "$archive/$1.moved.tar" || sed "s/$origin/$id/g" "$archive/$1.moved.tar" | tar -xf - || exit
  test ! -s "$archive/$1.links" || xargs -0 sh -euc 'for link; do
    ln -sfn "$(readlink "$link" | sed "s/$origin/$id/g")" "$link"
  done' sh <"$archive/$1.links"
)
unpack_all() {
  jobs= failed=0
  for part; do unpack "$part" & jobs="$jobs $!"; done
  for job in $jobs; do wait "$job" || failed=1; done
  return $failed
}`;

/** Files that one workspace made, kept on its host for others. */
interface Archive {
  kind: 'setup' | 'build';
  /** The id of the workspace that made it. */
  origin: string;
}

interface ArchiveScript {
  source: string;
  variables?: Record<string, string>;
  input?: Buffer;
}

export function archiveFolder(host: Host, { kind, origin }: Archive): string {
  return posix.join(host.root, 'setups', kind === 'setup' ? origin : `${origin}-${kind}`);
}

/** Runs a confined script that has `pack` and `unpack`. Only the workspace that makes an archive can write to it. */
export function runWithArchive(
  workspace: Workspace,
  archive: Archive,
  { source, variables, input }: ArchiveScript,
  signal: AbortSignal,
): Promise<CapturedCommand> {
  const folder = archiveFolder(workspace.host, archive);
  const own = archive.origin === workspace.id;
  const script = workspace.script(`${own ? 'save' : 'restore'} the ${archive.kind}`, `${FUNCTIONS}\n${source}`, {
    ...variables,
    archive: folder,
    origin: archive.origin,
    id: workspace.id,
  });
  script.confinement?.[own ? 'writable' : 'readable'].push(folder);
  return tryScript(workspace.host, { ...script, input }, signal);
}

/** Those of the records whose archives are still on the host. */
export async function stillArchived<T extends { origin: string }>(
  host: Host,
  kind: Archive['kind'],
  records: T[],
): Promise<T[]> {
  const present = await Promise.all(records.map(({ origin }) => host.exists(archiveFolder(host, { kind, origin }))));
  return records.filter((_, index) => present[index]);
}

import { writeFile } from 'node:fs/promises';
import type { Mirror } from './mirror.ts';
import { withScratchPath } from './mirror-folder.ts';
import { splitRecords } from './path-bytes.ts';
import { outputOf } from './run-git.ts';
import { type Conflict, matchesUnion, unionAttributes } from './union-merge.ts';

export type MergeOptions = { union?: readonly string[] | undefined };
export type Merged = { tree: string; conflicts: string[] };
type Sides = [base: string, ours: string, theirs: string];

/**
 * A three-way merge. Files that conflict hold markers in the tree. With `union`, a text file that matches one of
 * its patterns, or that `base` marks `merge=union`, keeps both sides instead, ours first.
 */
export async function mergeTrees(
  mirror: Mirror,
  [base, ours, theirs]: Sides,
  { union }: MergeOptions,
): Promise<Merged> {
  const trees = await Promise.all([mirror.readTreeId(base), mirror.readTreeId(ours), mirror.readTreeId(theirs)]);
  const [baseTree, ourTree, theirTree] = trees;
  if (baseTree === ourTree) return { tree: theirTree, conflicts: [] };
  if (baseTree === theirTree || ourTree === theirTree) return { tree: ourTree, conflicts: [] };

  let merged = await merge(mirror, trees, []);
  const united = union ? await unitedPaths(mirror, baseTree, merged.conflicts, union) : [];
  if (united.length > 0) merged = await merge(mirror, trees, united);
  return { tree: merged.tree, conflicts: [...new Set(merged.conflicts.map(({ path }) => path))] };
}

function merge(mirror: Mirror, trees: Sides, united: string[]): Promise<{ tree: string; conflicts: Conflict[] }> {
  const { run } = mirror.transport.link;
  return mirror.remember(['merge', ...trees, ...united], trees, async () => {
    // Before git 2.40, `merge-tree` takes its base only from history.
    const root = await mirror.wrapTree(trees[0], []);
    const sides = await Promise.all([mirror.wrapTree(trees[1], [root]), mirror.wrapTree(trees[2], [root])]);
    const args = ['merge-tree', '--write-tree', '-z', '--no-messages', ...sides];
    const result = await (united.length === 0
      ? run(args)
      : withScratchPath(mirror.path, 'attributes', async (file) => {
          await writeFile(file, unionAttributes(united));
          return run(['-c', `core.attributesFile=${file}`, ...args]);
        }));
    const conflicted = result.exitCode === 1 && result.stdout.length > 0;
    const [tree = '', ...stages] = splitRecords(conflicted ? result.stdout : outputOf(args, result));
    const conflicts = stages
      .filter(Boolean)
      .map((stage) => ({ mode: stage.slice(0, 6), path: stage.slice(stage.indexOf('\t') + 1) }));
    return { tree: await mirror.noteTree(tree, tree), conflicts };
  });
}

async function unitedPaths(
  mirror: Mirror,
  base: string,
  conflicts: Conflict[],
  patterns: readonly string[],
): Promise<string[]> {
  const paths = [...new Set(conflicts.map(({ path }) => path))];
  const others = new Set(conflicts.filter((one) => !matchesUnion(one, patterns)).map(({ path }) => path));
  const drivers = await mirror.readAttribute(base, 'merge', [...others]);
  return paths.filter((path) => !others.has(path) || drivers.get(path) === 'union');
}

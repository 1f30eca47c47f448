import { posix } from 'node:path';
import { z } from 'zod';
import { withFolders } from '../domain/path-matcher.ts';
import type { TreeFile } from '../git/listings.ts';
import { digest } from './check-context.ts';
import { isManifest } from './project-files.ts';

const MAX_LISTED_READS = 2000;

/** The tracked files that a run of setup read besides the manifests; `all` where that is unknown or too many. */
export const Reads = z.union([z.literal('all'), z.array(z.string())]);
export type Reads = z.infer<typeof Reads>;

export function lockState(files: TreeFile[]): string {
  return digest(files.filter((file) => isManifest(file.path)).map(({ path, sha }) => [path, sha]));
}

export function readsOf(files: TreeFile[], unread: Set<string> | null): Reads {
  if (!unread) return 'all';
  const reads = files.map((file) => file.path).filter((path) => !unread.has(path) && !isManifest(path));
  return reads.length > MAX_LISTED_READS ? 'all' : reads;
}

/**
 * Equal for two trees if setup would see the same in both. A build finds its sources by listing folders, so the
 * names beside and below a file that was read count too; not at the root, where that would be every name.
 */
export function fingerprint(files: TreeFile[], reads: Reads): string {
  if (reads === 'all') return digest(files);
  const read = new Set(reads);
  const folders = new Set(reads.map((path) => posix.dirname(path)));
  return digest(
    files.flatMap((file) => {
      if (read.has(file.path)) return [file.path, file.mode, file.sha];
      return withFolders(file.path).some((folder) => folders.has(folder)) ? [file.path] : [];
    }),
  );
}

import type { Config } from '../../schemas/config.ts';
import type { ChangedFile, Failure, Flag } from '../../schemas/evidence.ts';
import { LIMITS } from '../../schemas/limits.ts';
import type { Task } from '../../schemas/plan.ts';
import { fromRoot, isInside, matching, withFolders } from '../domain/path-matcher.ts';
import { type ChangedLines, changedLines } from '../git/changed-lines.ts';
import type { TreeFile } from '../git/listings.ts';
import type { Mirror } from '../git/mirror.ts';
import type { Secrets } from '../settings/secrets.ts';
import { isFixture } from './change-parts.ts';
import { protectedChanges } from './protected-paths.ts';
import { findSecrets } from './secret-scan.ts';

const LISTED = 10;
const MB = 1024 * 1024;
const CONFLICT_MARKER = /^(<{7}|>{7}) \S/;
/** As `Mirror.mergeTrees` labels them. */
const OWN_CONFLICT_MARKER = '^(<{7}|>{7}) [0-9a-f]{40}';

interface Patch {
  mirror: Mirror;
  secrets: Secrets;
  config: Config;
  before: string;
  after: string;
  task: Task | null;
}

/** What can be said against a change without running it. Any failure refuses it. */
export async function gatePatch(patch: Patch): Promise<{ failures: Failure[]; flags: Flag[] }> {
  const { mirror, secrets, config, before, after, task } = patch;
  const changed = await mirror.changedFiles(before, after);
  const refusal = await sizeFailures(patch, changed);
  if (refusal.length > 0) return { failures: refusal, flags: [] };

  const [files, lines] = await Promise.all([
    mirror.listFiles(after),
    changedLines(mirror, before, after, { binaryAsText: true }),
  ]);
  const outside = task ? outsidePlan(task, changed) : [];
  const strict = config.scope === 'strict';
  const isPlanned = matching(task ? plannedPaths(task) : []);
  const exemptions = {
    isAllowed: matching(config.secrets.allow),
    mayHoldTestKeys: (path: string) => isFixture(path) && isPlanned(path),
  };
  const [protectedPaths, leaks, markers] = await Promise.all([
    protectedChanges({ mirror, patterns: config.protected, changed, files }),
    findSecrets(lines, secrets, exemptions),
    conflictMarkers(patch, lines),
  ]);
  const failures = [
    ...failure('protected paths', `No change to ${config.protected.join(', ')}`, protectedPaths),
    ...failure(
      'secrets',
      'No credential in the change; read it from the environment, and use an obvious placeholder in examples. A maintainer can list files of test keys under `secrets.allow`',
      leaks.map(({ path, line, kind }) => `${path}:${line} holds ${kind}`),
    ),
    ...failure('conflict markers', 'Every conflict is resolved', markers),
    ...failure(
      'scope',
      "Changes only to the task's files and scope",
      strict ? outside.map(({ path, status }) => `${path} was ${status}`) : [],
    ),
    ...failure('planned files', 'Planned creations and deletions are made', task ? unmetPlans(task, files) : []),
  ];
  const flags = (strict ? [] : outside).map(
    ({ path, status }): Flag => ({
      kind: 'outside-plan',
      path: secrets.redact(path),
      detail: `${status}, though the plan does not name it`,
    }),
  );
  return { failures: failures.map((found) => ({ ...found, actual: secrets.redact(found.actual) })), flags };
}

/** One failure for all findings of a kind, or none. */
function failure(item: string, expected: string, findings: string[]): Failure[] {
  if (findings.length === 0) return [];
  const rest = findings.length > LISTED ? [`and ${findings.length - LISTED} more`] : [];
  return [{ item, expected, actual: [...findings.slice(0, LISTED), ...rest].join('; '), log: '' }];
}

async function sizeFailures({ mirror, before, after }: Patch, changed: ChangedFile[]): Promise<Failure[]> {
  if (changed.length === 0) {
    return failure('patch', 'A change to the repository', ['No file was changed; ignored files do not count']);
  }
  if (changed.length > LIMITS.patchFiles) {
    return failure('patch size', `At most ${LIMITS.patchFiles} changed files`, [
      `${changed.length} files were changed`,
    ]);
  }
  const bytes = (await mirror.diff(before, after)).length;
  const findings = bytes > LIMITS.patchBytes ? [`The patch has ${(bytes / MB).toFixed(1)} MB`] : [];
  return failure('patch size', `A patch of at most ${LIMITS.patchBytes / MB} MB`, findings);
}

async function conflictMarkers({ mirror, after, task }: Patch, lines: ChangedLines[]): Promise<string[]> {
  const added = lines.filter((file) => file.added.some(({ text }) => CONFLICT_MARKER.test(text)));
  // Where `before` is a merge that conflicted, the markers that are left are not among the added lines.
  const paths = [...lines, ...(task?.files ?? [])].map(({ path }) => fromRoot(path)).filter(isInside);
  const left = await mirror.filesMatching(after, OWN_CONFLICT_MARKER, paths);
  return [...new Set([...added.map(({ path }) => path), ...left])].map((path) => `${path} holds a conflict marker`);
}

function plannedPaths({ files, scope }: Task): string[] {
  return [...files.map(({ path }) => path), ...scope];
}

/** A task that names no path at all has no outside. */
function outsidePlan(task: Task, changed: ChangedFile[]): ChangedFile[] {
  const patterns = plannedPaths(task);
  const isPlanned = matching(patterns);
  return patterns.length === 0 ? [] : changed.filter(({ path }) => !isPlanned(path));
}

function unmetPlans(task: Task, files: TreeFile[]): string[] {
  return task.files.flatMap(({ path, action }) => {
    if (action === 'modify') return [];
    // Brackets are common in real names, such as `[id].tsx`, so only a star makes a glob.
    const clean = fromRoot(path);
    const isNamed = path.includes('*') ? matching([path]) : (other: string) => withFolders(other).includes(clean);
    const exists = files.some((file) => isNamed(file.path));
    if (action === 'delete') return exists ? `${path} is still there` : [];
    return exists ? [] : `${path} was not created, or .gitignore hides it`;
  });
}

import { LIMITS } from '../../schemas/limits.ts';
import { Level, Plan, Task } from '../../schemas/plan.ts';
import { type Assertion, Category, type CleanItem, type Manifest } from '../../schemas/workflows.ts';
import { criteriaOf } from './workflow-criteria.ts';

/** A patch spells out what it deletes, with some overhead. */
const TASK_BYTES = LIMITS.patchBytes / 2;
const TITLES: Record<Category, string> = {
  artefacts: 'Remove stale artefacts',
  documents: 'Repair or remove drifted documents',
  code: 'Remove dead code',
};
const COMMIT_TYPES: Record<Category, string> = { artefacts: 'chore', documents: 'docs', code: 'refactor' };

export function fitsOneTask(items: CleanItem[]): boolean {
  const sum = (key: 'bytes' | 'files'): number => items.reduce((total, item) => total + item[key], 0);
  return sum('bytes') <= TASK_BYTES && sum('files') <= LIMITS.patchFiles;
}

function batchesOf(items: CleanItem[]): CleanItem[][] {
  const batches: CleanItem[][] = [];
  for (const item of items) {
    const last = batches.at(-1);
    if (last && fitsOneTask([...last, item])) last.push(item);
    else batches.push([item]);
  }
  return batches;
}

function stepOf({ kind, action, path, name, line, reason }: CleanItem): string {
  if (action === 'delete') return `Delete ${path}.`;
  if (kind === 'document') {
    return `Repair ${path}: ${reason}. Point each at where the file is now, or rewrite what is no longer true.`;
  }
  if (kind === 'export') {
    return `In ${path}, stop exporting ${name}. Remove its definition too unless the file itself uses it. Keep the file.`;
  }
  return `In ${path}, remove the ${kind === 'todo' ? 'TODO comment' : 'commented-out code'} at line ${line}.`;
}

function assertionsOf(batch: CleanItem[], chosen: CleanItem[]): Assertion[] {
  const paths = batch.filter(({ action }) => action === 'delete').map(({ path }) => path);
  const own = batch.flatMap(({ kind, action, path, name, line, passage }): Assertion[] => {
    if (kind === 'commented' || kind === 'todo') return [{ kind: 'passage-removed', path, line, passage }];
    if (kind === 'document' && action === 'modify') return [{ kind: 'references', path }];
    // The base may have gained a use since the manifest was made.
    const unused: Assertion = { kind: 'unused', path, name };
    if (kind !== 'export') return kind === 'orphan' ? [unused] : [];
    const names = chosen.filter((item) => item.kind === kind && item.path === path).map((item) => item.name);
    return [unused, { kind: 'unexported', path, names }];
  });
  return [...(paths.length > 0 ? [{ kind: 'deleted' as const, paths }] : []), ...own, { kind: 'no-other-deletion' }];
}

/** The plan that carries out the chosen items, of which there is at least one. */
export function cleanPlan({ version }: Manifest, picked: CleanItem[]): { plan: Plan; assertions: Assertion[] } {
  const deleted = new Set(picked.filter(({ action }) => action === 'delete').map(({ path }) => path));
  const chosen = picked.filter(({ action, path }) => action === 'delete' || !deleted.has(path));
  const assertions: Assertion[] = [];
  const tasks: Task[] = [];
  for (const category of Category.options) {
    for (const batch of batchesOf(chosen.filter((item) => item.category === category))) {
      const asserted = assertionsOf(batch, chosen);
      assertions.push(...asserted);
      tasks.push(
        Task.parse({
          id: `C${tasks.length + 1}${version > 1 ? `-list${version}` : ''}`,
          title: TITLES[category],
          description: 'A maintainer chose exactly these. Change nothing else, and write no tests for it.',
          action: 'delete',
          files: [...new Map(batch.map(({ path, action }) => [path, { path, action }])).values()],
          implementation: batch.map(stepOf),
          criteria: criteriaOf(asserted),
          commit: { type: COMMIT_TYPES[category], subject: TITLES[category].toLowerCase() },
        }),
      );
    }
  }
  const plan = Plan.parse({
    summary: `Clean up ${chosen.length} item${chosen.length === 1 ? '' : 's'}`,
    approach: chosen.map(({ path, risk, reason }) => `- \`${path}\` (${risk} risk): ${reason}`).join('\n'),
    analysis: { risk: Level.options.findLast((level) => chosen.some(({ risk }) => risk === level)) },
    tasks,
  });
  return { plan, assertions };
}

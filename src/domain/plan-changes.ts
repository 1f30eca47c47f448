import { isDeepStrictEqual } from 'node:util';
import type { Plan, Task } from '../../schemas/plan.ts';

/** Names what joined and what left a list. */
function listChanges(before: string[], after: string[], joined: string, left: string): string[] {
  const tell = (words: string, items: string[], others: string[]): string[] => {
    const differing = [...new Set(items)].filter((item) => !others.includes(item));
    return differing.length > 0 ? [`${words} ${differing.join(', ')}`] : [];
  };
  return [...tell(joined, after, before), ...tell(left, before, after)];
}

function taskChanges(before: Task, after: Task): string[] {
  const paths = (task: Task): string[] => [...task.files.map((file) => file.path), ...task.scope];
  const commands = (task: Task): string[] => task.criteria.flatMap(({ command }) => (command ? [`"${command}"`] : []));
  const differs = (part: (task: Task) => unknown): boolean => !isDeepStrictEqual(part(before), part(after));
  const kept = after.files.flatMap((file) => {
    const old = before.files.find(({ path }) => path === file.path);
    return old ? [{ file, old }] : [];
  });
  const instructionsDiffer =
    differs((task) => [task.description, task.action, task.implementation, task.hints]) ||
    kept.some(({ file, old }) => file.change !== old.change);
  return [
    differs((task) => task.title) && `is now called "${after.title}"`,
    ...listChanges(paths(before), paths(after), 'now touches', 'no longer touches'),
    ...kept.map(
      ({ file, old }) => file.action !== old.action && `will ${file.action} ${file.path}, not ${old.action} it`,
    ),
    ...listChanges(before.depends_on, after.depends_on, 'now waits for', 'no longer waits for'),
    ...listChanges(commands(before), commands(after), 'now runs', 'no longer runs'),
    differs((task) => task.criteria.map(({ text }) => text)) && 'has different criteria',
    instructionsDiffer && 'has different instructions',
    differs((task) => task.commit) && 'has a different commit message',
    differs((task) => task.checkpoint) && `${after.checkpoint ? 'now' : 'no longer'} needs its own approval`,
  ].filter((change) => change !== false);
}

/** What a reader of the earlier version needs to know about the later one, a sentence each, as plain text. */
export function planChanges(before: Plan, after: Plan): string[] {
  const changes: string[] = [];
  if (before.summary !== after.summary) changes.push(`The summary is now "${after.summary}".`);
  if (before.approach !== after.approach) changes.push('The approach changed.');
  for (const measure of ['risk', 'impact', 'complexity'] as const) {
    const [old, now] = [before.analysis[measure], after.analysis[measure]];
    if (old && now && old !== now) changes.push(`The ${measure} went from ${old} to ${now}.`);
  }
  const touched = (plan: Plan): string[] => Object.values(plan.touches).flat();
  for (const change of listChanges(touched(before), touched(after), 'now affects', 'no longer affects')) {
    changes.push(`The plan ${change}.`);
  }
  const earlier = new Map(before.tasks.map((task) => [task.id, task]));
  for (const task of after.tasks) {
    const old = earlier.get(task.id);
    const differences = old ? taskChanges(old, task) : [];
    if (!old) changes.push(`Added task ${task.id}: ${task.title}`);
    else if (differences.length > 0) changes.push(`Task ${task.id} ${differences.join('; ')}.`);
    earlier.delete(task.id);
  }
  for (const task of earlier.values()) changes.push(`Removed task ${task.id}: ${task.title}`);
  return changes;
}

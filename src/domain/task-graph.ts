import type { PlannedFile, Task } from '../../schemas/plan.ts';
import { filePattern, type PathPattern, pathPattern, patternsOverlap } from './paths.ts';

const DEFAULT_MINUTES = 10;
const FILE_ORDER: Record<PlannedFile['action'], number> = { create: 0, modify: 1, delete: 2 };
const FOUNDATION = /(^|[/._-])(types?|schemas?|interfaces?|config)([/._-]|$)|\.d\.ts$/i;

type Links = Map<string, string[]>;

function dependencyLinks(tasks: readonly Task[]): Links {
  const links: Links = new Map(tasks.map((task) => [task.id, []]));
  for (const task of tasks) links.get(task.id)?.push(...task.depends_on.filter((id) => links.has(id)));
  return links;
}

function dependantLinks(tasks: readonly Task[]): Links {
  const links: Links = new Map(tasks.map((task) => [task.id, []]));
  for (const task of tasks) for (const id of task.depends_on) links.get(id)?.push(task.id);
  return links;
}

/** Which task ends before which, directly or not, as edges are added. */
class Precedence {
  private readonly earlier: Map<string, Set<string>>;

  constructor(tasks: readonly Task[]) {
    this.earlier = new Map(tasks.map((task) => [task.id, new Set()]));
    for (const task of tasks) for (const id of task.depends_on) this.add(id, task.id);
  }

  holds(first: string, second: string): boolean {
    return this.earlier.get(second)?.has(first) ?? false;
  }

  /** False where the edge says nothing new, names an unknown task or would close a cycle. */
  add(first: string, second: string): boolean {
    const inherited = this.earlier.get(first);
    if (!inherited || first === second || inherited.has(second) || this.holds(first, second)) return false;
    for (const [id, earlier] of this.earlier) {
      if ((id !== second && !earlier.has(second)) || earlier.has(first)) continue;
      for (const ancestor of inherited) earlier.add(ancestor);
      earlier.add(first);
    }
    return true;
  }
}

/** Cycles that share no task, each from a task back to itself. */
function cyclesOf(tasks: readonly Task[]): string[][] {
  const links = dependencyLinks(tasks);
  const seen = new Set<string>();
  const named = new Set<string>();
  const cycles: string[][] = [];
  const visit = (id: string, trail: string[]): void => {
    const cycle = trail.includes(id) ? trail.slice(trail.indexOf(id)) : [];
    if (cycle.length > 1 && !cycle.some((member) => named.has(member))) {
      for (const member of cycle) named.add(member);
      cycles.push([...cycle, id]);
    }
    if (seen.has(id)) return;
    seen.add(id);
    const longer = [...trail, id];
    for (const next of links.get(id) ?? []) visit(next, longer);
  };
  for (const id of links.keys()) visit(id, []);
  return cycles;
}

/** Why these tasks cannot be run as a graph; empty when they can. */
export function graphErrors(tasks: readonly Task[]): string[] {
  const errors = new Set<string>();
  const ids = new Set<string>();
  for (const { id } of tasks) {
    if (ids.has(id)) errors.add(`More than one task has the id ${id}. Give each task its own id.`);
    ids.add(id);
  }
  const precedence = new Precedence(tasks);
  for (const { id, depends_on, context_from } of tasks) {
    for (const other of depends_on) {
      if (other === id) errors.add(`Task ${id} depends on itself. Remove it from its own depends_on.`);
      if (!ids.has(other)) errors.add(`Task ${id} depends on unknown task ${other}. Correct its depends_on.`);
    }
    for (const other of context_from ?? []) {
      const takes = `Task ${id} takes context from`;
      if (other === id) errors.add(`${takes} itself. Remove it from its own context_from.`);
      else if (!ids.has(other)) errors.add(`${takes} unknown task ${other}. Correct its context_from.`);
      else if (precedence.holds(id, other) && !depends_on.includes(other)) {
        errors.add(`${takes} ${other}, which runs later. Name only earlier tasks in context_from.`);
      } else precedence.add(other, id);
    }
  }
  for (const cycle of cyclesOf(tasks)) {
    errors.add(`Tasks depend on each other in a cycle: ${cycle.join(' → ')}. Remove one of these dependencies.`);
  }
  return [...errors];
}

interface Claim {
  pattern: PathPattern;
  /** Null for a scope, which does not say what happens to a file. */
  order: number | null;
}

function claimsOf(task: Task): Claim[] {
  return [
    ...task.files.map((file) => ({ pattern: filePattern(file.path), order: FILE_ORDER[file.action] })),
    ...task.scope.map((glob) => ({ pattern: pathPattern(glob), order: null })),
  ];
}

function stageOf(task: Task): number {
  if (task.action === 'delete') return 4;
  if (task.action === 'test') return 3;
  if (task.action === 'configure') return 0;
  if (task.files.length > 0 && task.files.every((file) => FOUNDATION.test(file.path))) return 0;
  return task.action === 'create' ? 1 : 2;
}

/** Null where nothing overlaps. Otherwise below zero where the shared files put `a` first, above zero for `b`. */
function fileOrder(a: Claim[], b: Claim[]): number | null {
  let lean: number | null = null;
  for (const left of a) {
    for (const right of b) {
      if (!patternsOverlap(left.pattern, right.pattern)) continue;
      lean ??= 0;
      if (left.order === null || right.order === null) continue;
      if (left.pattern.text === right.pattern.text) lean += Math.sign(left.order - right.order);
      // A file gives way to a folder of the same name, or the reverse, only once it is deleted.
      else lean += Number(right.order === FILE_ORDER.delete) - Number(left.order === FILE_ORDER.delete);
    }
  }
  return lean;
}

/** An edge for each two tasks that overlap. Those that the files dictate lead, so that a mere preference yields. */
function overlapEdges(tasks: readonly Task[]): [string, string][] {
  const sorted = tasks
    .map((task) => ({ id: task.id, stage: stageOf(task), claims: claimsOf(task) }))
    .sort((a, b) => a.stage - b.stage);
  const dictated: [string, string][] = [];
  const preferred: [string, string][] = [];
  for (const [index, later] of sorted.entries()) {
    for (const earlier of sorted.slice(0, index).reverse()) {
      const lean = fileOrder(earlier.claims, later.claims);
      if (lean === 0) preferred.push([earlier.id, later.id]);
      else if (lean !== null) dictated.push(lean < 0 ? [earlier.id, later.id] : [later.id, earlier.id]);
    }
  }
  return [...dictated, ...preferred];
}

/** The tasks with the edges that hand over context and keep overlapping tasks apart. */
export function orderTasks(tasks: readonly Task[]): Task[] {
  const precedence = new Precedence(tasks);
  const added: Links = new Map(tasks.map((task) => [task.id, []]));
  const contextEdges = tasks.flatMap((task) => (task.context_from ?? []).map((id): [string, string] => [id, task.id]));
  for (const [first, second] of [...contextEdges, ...overlapEdges(tasks)]) {
    if (precedence.add(first, second)) added.get(second)?.push(first);
  }
  return tasks.map((task) => {
    const declared = [...new Set(task.depends_on)];
    const extra = added.get(task.id) ?? [];
    const all = [...declared, ...extra];
    const needed = extra.filter((id) => !all.some((other) => precedence.holds(id, other)));
    return { ...task, depends_on: [...declared, ...needed], context_from: task.context_from ?? declared };
  });
}

/** For each task, the heaviest chain of links that starts with it. */
function heaviestChains(links: Links, weightOf: (id: string) => number): Map<string, number> {
  const weights = new Map<string, number>();
  const weigh = (id: string): number => {
    const known = weights.get(id);
    if (known !== undefined) return known;
    // Set before descending, so that a cycle ends.
    weights.set(id, 0);
    const weight = weightOf(id) + Math.max(0, ...(links.get(id) ?? []).map(weigh));
    weights.set(id, weight);
    return weight;
  };
  return new Map([...links.keys()].map((id) => [id, weigh(id)]));
}

/** Each task's depth in the graph, from 1. */
export function wavesOf(tasks: readonly Task[]): Map<string, number> {
  return heaviestChains(dependencyLinks(tasks), () => 1);
}

/** The tasks as they would run, each with its wave. */
export function tasksInWaves(planned: readonly Task[]): { task: Task; wave: number }[] {
  const tasks = orderTasks(planned);
  const waves = wavesOf(tasks);
  return tasks.map((task) => ({ task, wave: waves.get(task.id) ?? 1 }));
}

/** The estimated minutes from each task's start to the end of its longest chain of dependants. */
export function remainingPaths(tasks: readonly Task[]): Map<string, number> {
  const minutes = new Map(tasks.map((task) => [task.id, task.estimated_minutes]));
  return heaviestChains(dependantLinks(tasks), (id) => minutes.get(id) ?? DEFAULT_MINUTES);
}

/** The tasks that wait for `id`, directly or not. */
export function dependantsOf(tasks: readonly Task[], id: string): Set<string> {
  const links = dependantLinks(tasks);
  const found = new Set(links.get(id));
  for (const dependant of found) for (const next of links.get(dependant) ?? []) found.add(next);
  return found;
}

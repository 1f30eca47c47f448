import { posix } from 'node:path';
import type { Plan } from '../../schemas/plan.ts';
import { type FileSource, readPlanFile } from '../../src/plan-files/read-plan-file.ts';

/** Content by path. Anything but text and bytes is saved as JSON. */
type Tree = Record<string, unknown>;

function memorySource(tree: Tree): FileSource {
  const below = (folder: string) => {
    const prefix = posix.normalize(folder) === '.' ? '' : `${folder}/`;
    return Object.keys(tree).flatMap((path) =>
      path.startsWith(prefix) ? path.slice(prefix.length).split('/', 1) : [],
    );
  };
  return {
    kind: async (path) => (path in tree ? 'file' : below(path).length > 0 ? 'folder' : null),
    list: async (folder) => [...new Set(below(folder))],
    async read(path) {
      const content = tree[path];
      if (content instanceof Uint8Array) return content;
      return Buffer.from(typeof content === 'string' ? content : JSON.stringify(content, null, 2));
    },
  };
}

export function read(tree: Tree, path = Object.keys(tree)[0]!) {
  return readPlanFile(memorySource(tree), path);
}

export async function readPlan(tree: Tree, path?: string) {
  const reading = await read(tree, path);
  if (reading.kind !== 'plan') throw new Error(`Read as ${reading.format}`);
  return { ...reading, tasks: reading.plan.tasks, graph: graphOf(reading.plan) };
}

export async function readIssues(tree: Tree, path?: string) {
  const reading = await read(tree, path);
  if (reading.kind !== 'issues') throw new Error(`Read as ${reading.format}`);
  return reading;
}

/** `T1 T2<T1 T3<T1,T2` */
export function graphOf(plan: Plan) {
  return plan.tasks.map(({ id, depends_on }) => (depends_on.length > 0 ? `${id}<${depends_on}` : id)).join(' ');
}

export function jsonLines(...records: unknown[]) {
  return records.map((record) => JSON.stringify(record)).join('\n');
}

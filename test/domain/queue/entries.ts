import type { QueueEntry } from '../../../src/domain/queue/queue-entry.ts';

/** A waiting issue. A lower number was approved earlier. */
export function entry(number: number, fields: Partial<QueueEntry> = {}): QueueEntry {
  return {
    id: `I${number}`,
    number,
    label: `#${number}`,
    title: `Issue ${number}`,
    priority: 3,
    rank: number,
    approvedAt: number,
    after: [],
    stage: 'waiting',
    halted: null,
    finished: false,
    auto: false,
    files: [],
    scopes: [],
    touches: { apis: [], models: [], packages: [] },
    comparison: null,
    onConflict: 'stack',
    baseBranch: 'main',
    branch: null,
    parents: [],
    changeId: '',
    published: null,
    train: { status: 'out', exempt: null },
    merge: null,
    ready: null,
    testing: null,
    moving: false,
    changing: false,
    union: [],
    ...fields,
  };
}

export function edits(...paths: string[]): Pick<QueueEntry, 'files'> {
  return { files: paths.map((path) => ({ path, action: 'modify' })) };
}

export const IN_REVIEW = {
  stage: 'in-review',
  published: { label: '#99', target: 'main', base: 'b', head: 'h', tree: 't' },
} as const;

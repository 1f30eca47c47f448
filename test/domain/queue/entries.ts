import type { QueueEntry } from '../../../src/domain/queue/entry.ts';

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
    hold: null,
    files: [],
    scopes: [],
    touches: { apis: [], models: [], packages: [] },
    comparison: null,
    onConflict: 'stack',
    stackOn: null,
    branch: null,
    head: null,
    base: null,
    target: null,
    pullOpen: false,
    missing: false,
    ...fields,
  };
}

export function edits(...paths: string[]): Pick<QueueEntry, 'files'> {
  return { files: paths.map((path) => ({ path, action: 'modify' })) };
}

export const IN_REVIEW = { stage: 'in-review', pullOpen: true, branch: 'swell/branch', head: 'abc123' } as const;

import type { Conflict, Queue, QueueItem } from '../../schemas/queue.ts';
import { STATE_NAMES } from '../../schemas/state-names.ts';
import { count, paragraphs, section, table } from './layout.ts';
import { cell, fit } from './text.ts';

const MOST_ROWS = 50;
const SEVERITY_ORDER = ['high', 'medium', 'low'];
const STAGES: Record<QueueItem['stage'], string> = {
  waiting: STATE_NAMES.queued,
  running: STATE_NAMES.executing,
  'in-review': STATE_NAMES['in-review'],
};
const KINDS: Record<Conflict['kind'], string> = {
  file: 'file',
  api: 'API',
  model: 'data model',
  dependency: 'dependency version',
  architecture: 'architecture',
};

function firstRows<T>(head: string[], items: T[], row: (item: T, index: number) => string[]): string {
  const more = items.length > MOST_ROWS && `…and ${items.length - MOST_ROWS} more.`;
  return paragraphs(table(head, items.slice(0, MOST_ROWS).map(row)), more);
}

export function queueText({ items, conflicts }: Queue): string {
  if (items.length === 0) return 'The queue is empty. An issue joins it when its plan is approved.';
  const labels = new Map(items.map(({ id, label }) => [id, label]));
  const labelOf = (id: string): string => cell(labels.get(id) ?? id);

  const stateOf = ({ stage, halted, placement }: QueueItem): string => {
    if (halted && placement.kind !== 'ask') return STATE_NAMES[halted];
    if (placement.kind === 'go') {
      return `${STAGES[stage]}${placement.stackOn ? `, stacked on ${placement.parents.map(labelOf).join(' and ')}` : ''}`;
    }
    if (placement.kind === 'ask') return `Needs a decision: ${cell(placement.reason)}`;
    return stage === 'waiting' ? cell(placement.reason) : STAGES[stage];
  };
  const order = firstRows(['Place', 'Issue', 'Priority', 'Group', 'After', 'State'], items, (item, index) => [
    String(index + 1),
    `${cell(item.label)} ${cell(item.title, 80)}`,
    `P${item.priority}`,
    String(item.group),
    item.after.slice(0, 10).map(labelOf).join(', '),
    stateOf(item),
  ]);

  const gravest = conflicts.toSorted((a, b) => SEVERITY_ORDER.indexOf(a.severity) - SEVERITY_ORDER.indexOf(b.severity));
  const clashes = firstRows(['Issues', 'Kind', 'Severity', 'Reason', 'Order'], gravest, (conflict) => [
    `${labelOf(conflict.first)}, ${labelOf(conflict.second)}`,
    KINDS[conflict.kind],
    conflict.severity,
    cell(conflict.reason),
    conflict.resolution === null ? 'A maintainer must choose' : cell(conflict.resolution),
  ]);
  const opening = `**Queue: ${count(items.length, 'issue')}.** Those of one group can run in parallel.`;
  return fit(paragraphs(opening, order, section('Conflicts', clashes)));
}

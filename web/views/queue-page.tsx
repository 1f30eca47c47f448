import type { VNode } from 'preact';
import type { OutputOf } from '../../src/commands/registry.ts';
import { count } from '../format.ts';
import { useCommand, useOutput } from '../live.ts';
import { LOOKS, type State } from '../looks.ts';
import {
  Button,
  badge,
  Empty,
  issueLink,
  levelBadge,
  Page,
  Panel,
  Problem,
  prose,
  type Row,
  Table,
  Text,
} from '../parts/basics.tsx';
import { Graph, type GraphNode } from '../parts/graph.tsx';

type QueueData = OutputOf<'queue.show'>['queues'][number];
type Item = QueueData['items'][number];

const MOST_DRAWN = 40;
const ITEMS = {
  Place: 'tight muted',
  Issue: 'subject roomy',
  Priority: 'tight',
  State: 'tight',
  Order: 'roomy',
};
const CONFLICTS = {
  Issues: 'subject tight',
  Kind: 'tight muted',
  Risk: 'tight',
  'What they share': 'roomy',
  'Why this order': 'roomy',
};

const stateOf = ({ state }: Item): State => state ?? 'cancelled';

function nodeOf(item: Item): GraphNode {
  const { id, label, title, group, after, stack_on } = item;
  const [note, tone] = LOOKS[stateOf(item)];
  return { id, name: label, title, note: stack_on ? `${note}, stacked` : note, tone, level: group, after };
}

function RepositoryQueue({ repository, paused, items, conflicts }: QueueData): VNode {
  const { send, busy, error } = useCommand();
  const link = (id: string) => issueLink(id, items.find((item) => item.id === id)?.label ?? id);
  const toggle = () => send(paused ? 'queue.resume' : 'queue.pause', { repo: repository });
  const button = <Button text={paused ? 'Resume the queue' : 'Pause the queue'} busy={busy} onClick={toggle} />;
  const drawn = items.length <= MOST_DRAWN && items.some(({ after }) => after.length > 0);
  const movable = items.some(({ stage }, index) => stage === 'waiting' && items[index + 1]?.stage === 'waiting');
  const move = ({ id, label, position }: Item, step: -1 | 1) => {
    const way = step < 0 ? 'up' : 'down';
    const onClick = () => send('queue.move', { id, position: position + step });
    // Work that has begun keeps its place.
    if (![position - 1, position - 1 + step].every((index) => items[index]?.stage === 'waiting')) return null;
    return (
      <Button
        id={`${way}-${id}`}
        text={step < 0 ? '↑' : '↓'}
        label={`Move ${label} ${way}`}
        busy={busy}
        onClick={onClick}
      />
    );
  };
  const itemRows = items.map((item): Row => {
    const { id, stack_on, after } = item;
    const others = after.filter((other) => other !== stack_on).map((other, index) => [index > 0 && ', ', link(other)]);
    const order = [
      stack_on && <p>Stacked on {link(stack_on)}</p>,
      others.length > 0 && <p>After {others}</p>,
      <Text class="muted" text={item.stage === 'waiting' && item.reason} />,
    ];
    const [up, down] = [move(item, -1), move(item, 1)];
    const moves = (up || down) && <div class="tools">{[up, down]}</div>;
    const name = issueLink(id, `${item.label} ${item.title}`);
    return [id, item.position, name, `P${item.priority}`, badge(stateOf(item)), order, ...(movable ? [moves] : [])];
  });
  const conflictRows = conflicts.map(({ first, second, kind, severity, reason, resolution }, index): Row => {
    const [pair, level] = [[link(first), ' and ', link(second)], levelBadge(severity, 'risk')];
    return [index, pair, kind, level, prose(reason), resolution ?? badge(['A maintainer must choose', 'warn'])];
  });
  return (
    <>
      <Panel title={repository} aside={button}>
        <div class="foot">
          <Problem text={error} />
        </div>
        <Text class="padded stat warn" text={paused && `${paused} No further issue starts.`} />
        {drawn && <Graph label={`Order of ${repository}`} levelName="Group" nodes={items.map(nodeOf)} />}
        <Table
          flows
          label={`Queue of ${repository}`}
          columns={movable ? { ...ITEMS, Move: 'tight' } : ITEMS}
          rows={itemRows}
        />
      </Panel>
      {conflicts.length > 0 && (
        <Panel title={count(conflicts.length, 'predicted conflict')} aside={repository}>
          <Table flows label={`Conflicts in ${repository}`} columns={CONFLICTS} rows={conflictRows} />
        </Panel>
      )}
    </>
  );
}

function show({ queues }: OutputOf<'queue.show'>): VNode | VNode[] {
  if (queues.length > 0) return queues.map((queue) => <RepositoryQueue key={queue.repository} {...queue} />);
  return <Empty title="The queue is empty" text="An issue joins it when its plan is approved." />;
}

export function Queue(): VNode {
  return (
    <Page
      title="Queue"
      result={useOutput('queue.show', {}, ({ kind }) => kind === 'queue' || kind === 'issue')}
      show={show}
    />
  );
}

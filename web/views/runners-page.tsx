import type { ComponentChildren, VNode } from 'preact';
import type { OutputOf } from '../../src/commands/registry.ts';
import { duration } from '../format.ts';
import type { Live } from '../live.ts';
import { badge, Empty, Page, Panel, type Row, Table, Terms, Text } from '../parts/basics.tsx';

type Status = OutputOf<'dashboard.status'>;
type Runner = Status['runners'][number];
export type StatusProps = { status: Live<Status> };

const HOSTS = { Host: 'subject', Slots: '', Sandbox: '', Health: '' };
const MORE_SLOTS =
  'A slot runs one agent. For more, raise `SWELL_SLOTS`, add SSH hosts to `SWELL_HOSTS`, or start `swell runner` on PostgreSQL.';

export function slotsOf(runners: Runner[]): { busy: number; all: number } {
  const hosts = runners.flatMap((runner) => runner.hosts).filter(({ healthy }) => healthy);
  const sum = (name: 'busy' | 'slots') => hosts.reduce((total, host) => total + host[name], 0);
  return { busy: sum('busy'), all: sum('slots') };
}

function hostRow({ name, slots, busy, healthy, sandboxed, problem }: Runner['hosts'][number]): Row {
  const marks = Array.from({ length: slots }, (_, index) => <i class={index < busy ? 'busy' : 'idle'} />);
  const use = (
    <div class="slots">
      {marks}
      <span>{`${busy} of ${slots} busy`}</span>
    </div>
  );
  const health = [badge(healthy ? ['Healthy', 'good'] : ['Unavailable', 'bad']), <Text class="muted" text={problem} />];
  return [name, name, use, badge(sandboxed ? ['Sandboxed', 'good'] : ['No sandbox', 'warn']), health];
}

function show({ runners, waiting }: Status): ComponentChildren {
  const { busy, all } = slotsOf(runners);
  const figures = { Runners: runners.length, 'Busy slots': `${busy} of ${all}`, 'Steps waiting for a slot': waiting };
  return [
    <Terms class="figures" terms={Object.entries(figures)} />,
    runners.map(({ id, startedAt, hosts }) => (
      <Panel key={id} title={id} aside={`Up for ${duration(Date.now() - startedAt)}`}>
        <Table flows label={`Hosts of ${id}`} columns={HOSTS} rows={hosts.map(hostRow)} />
      </Panel>
    )),
    runners.length === 0 && (
      <Empty title="No runner has reported lately" text="Work waits until one is back. See the server's log." />
    ),
    <Text class="muted" text={MORE_SLOTS} />,
  ];
}

export function Runners({ status }: StatusProps): VNode {
  return <Page title="Runners" result={status} show={show} />;
}

import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { InputOf, OutputOf } from '../../src/commands/registry.ts';
import { call } from '../api.ts';
import { count, usd } from '../format.ts';
import { useLive } from '../live.ts';
import { Empty, issueLink, Page, Panel, type Row, Table, Terms } from '../parts/basics.tsx';
import type { StatusProps } from './runners-page.tsx';

const DAY_MS = 86_400_000;
const PERIODS = [7, 30, 90];
const MOST_ROWS = 10;

type Costs = OutputOf<'cost'>;
type Spending = { series: { name: string; cost: number }[]; repositories: Costs; issues: Costs };

async function loadSpending(days: number): Promise<Spending> {
  const sum = (by: InputOf<'cost'>['by'], limit = MOST_ROWS) => call('cost', { by, days, limit });
  const [daily, repositories, issues] = await Promise.all([sum('day', days), sum('repository'), sum('issue')]);
  const costs = new Map(daily.rows.map(({ key, cost_usd }) => [key, cost_usd]));
  const series = Array.from({ length: days }, (_, index) => {
    const date = new Date(Date.now() - (days - 1 - index) * DAY_MS);
    const name = date.toLocaleDateString(undefined, { month: 'short', day: 'numeric', timeZone: 'UTC' });
    return { name, cost: costs.get(date.toISOString().slice(0, 10)) ?? 0 };
  });
  return { series, repositories, issues };
}

/** A round amount at or above the highest bar, whose half is round too. */
function topOfScale(highest: number): number {
  const unit = 10 ** Math.floor(Math.log10(Math.max(highest, 0.1)));
  return unit * ([1, 2, 3, 4, 6, 8].find((step) => step * unit >= highest) ?? 10);
}

function Chart({ series }: Pick<Spending, 'series'>): VNode {
  const top = topOfScale(Math.max(...series.map(({ cost }) => cost)));
  const scale = [top, top / 2, 0].map((amount) => <span>{usd(amount)}</span>);
  const marks = [0, Math.floor(series.length / 2), -1].map((index) => <span>{series.at(index)?.name}</span>);
  const bars = series.map(({ name, cost }) => (
    <div role="img" title={`${name}: ${usd(cost)}`}>
      <i style={{ height: `${(cost / top) * 100}%` }} />
    </div>
  ));
  return (
    <div class="chart">
      <div class="scale" aria-hidden="true">
        {scale}
      </div>
      <div class="bars">{bars}</div>
      <div class="axis" aria-hidden="true">
        {marks}
      </div>
    </div>
  );
}

function Ranking({ name, costs: { by, rows, total_rows } }: { name: string; costs: Costs }): VNode {
  const cells = rows.map(
    ({ key, title, runs, cost_usd }): Row => [key, title === null ? key : issueLink(key, title), runs, usd(cost_usd)],
  );
  return (
    <Panel title={`By ${by}`} aside={total_rows > rows.length && `The top ${rows.length} of ${total_rows}`}>
      <Table label={`By ${by}`} columns={{ [name]: 'subject', Runs: 'tight muted', Cost: 'tight' }} rows={cells} />
    </Panel>
  );
}

function report({ series, repositories, issues }: Spending, cap?: number | null): ComponentChildren {
  const { total_usd: total, total_rows: worked } = issues;
  if (worked === 0) return <Empty title="Nothing was spent in this period" text="A run counts once it has ended." />;
  const figures = {
    [cap ? `Today, of a cap of ${usd(cap)}` : 'Today']: usd(series.at(-1)?.cost ?? 0),
    [`Last ${count(series.length, 'day')}`]: usd(total),
    'Issues worked on': worked,
    'Average for an issue': usd(total / worked),
  };
  return [
    <Terms class="figures" terms={Object.entries(figures)} />,
    <Panel title="By day" aside="US dollars, days in UTC">
      <Chart series={series} />
    </Panel>,
    <div class="halves">
      <Ranking name="Issue" costs={issues} />
      <Ranking name="Repository" costs={repositories} />
    </div>,
  ];
}

export function Spend({ status }: StatusProps): VNode {
  const [days, setDays] = useState(30);
  const load = () => loadSpending(days);
  const result = useLive(`${days}`, load, ({ kind }) => kind === 'issue');
  return (
    <Page title="Spend" result={result} show={(spending) => report(spending, status.data?.dayCapUsd)}>
      <select aria-label="Period" value={days} onChange={(event) => setDays(Number(event.currentTarget.value))}>
        {PERIODS.map((period) => (
          <option value={period}>Last {period} days</option>
        ))}
      </select>
    </Page>
  );
}

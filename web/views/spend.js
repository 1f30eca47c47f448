import { useState } from 'preact/hooks';
import { call } from '../api.js';
import { count, issuePath, usd } from '../format.js';
import { html } from '../html.js';
import { useLive } from '../live.js';
import { Empty, Figures, Heading, Loaded, Panel, Table } from '../parts/basics.js';

const DAY_MS = 86_400_000;
const PERIODS = [7, 30, 90];
const MOST_ROWS = 10;

async function readSpend(days) {
  const by = (what, limit) => call('cost', { by: what, days, limit });
  const [daily, repositories, issues] = await Promise.all([
    by('day', days),
    by('repository', MOST_ROWS),
    by('issue', MOST_ROWS),
  ]);
  const costs = new Map(daily.rows.map(({ key, cost_usd }) => [key, cost_usd]));
  const series = Array.from({ length: days }, (_, index) => {
    const date = new Date(Date.now() - (days - 1 - index) * DAY_MS);
    const name = date.toLocaleDateString(undefined, { month: 'short', day: 'numeric', timeZone: 'UTC' });
    return { name, cost: costs.get(date.toISOString().slice(0, 10)) ?? 0 };
  });
  return { series, repositories, issues };
}

/** A round amount at or above the highest bar, whose half is round too. */
function topOfScale(highest) {
  const unit = 10 ** Math.floor(Math.log10(Math.max(highest, 0.1)));
  return unit * ([1, 2, 3, 4, 6, 8].find((step) => step * unit >= highest) ?? 10);
}

function Chart({ series }) {
  const top = topOfScale(Math.max(...series.map(({ cost }) => cost)));
  const marks = [series[0], series[Math.floor(series.length / 2)], series.at(-1)];
  return html`
    <div class="chart">
      <div class="scale" aria-hidden="true">${[top, top / 2, 0].map((amount) => html`<span>${usd(amount)}</span>`)}</div>
      <div class="bars">
        ${series.map(
          ({ name, cost }) =>
            html`<div role="img" title="${name}: ${usd(cost)}"><i style=${{ height: `${(cost / top) * 100}%` }} /></div>`,
        )}
      </div>
      <div class="axis" aria-hidden="true">${marks.map(({ name }) => html`<span>${name}</span>`)}</div>
    </div>`;
}

function Ranking({ title, name, costs: { rows, total_rows } }) {
  return html`
    <${Panel} title=${title} aside=${total_rows > rows.length && `The top ${rows.length} of ${total_rows}`}>
      <${Table} label=${title} head=${[name, 'Runs', 'Cost']}>
        ${rows.map(
          (row) => html`
            <tr key=${row.key}>
              <th scope="row">${row.title === null ? row.key : html`<a href=${issuePath(row.key)}>${row.title}</a>`}</th>
              <td class="tight muted">${row.runs}</td>
              <td class="tight">${usd(row.cost_usd)}</td>
            </tr>`,
        )}
      <//>
    <//>`;
}

function Report({ spend: { series, repositories, issues }, cap }) {
  const { total_usd: total, total_rows: worked } = issues;
  if (worked === 0)
    return html`<${Empty} title="Nothing was spent in this period">Each agent run's cost is counted here when it ends.<//>`;
  const figures = [
    [cap ? `Today, of a cap of ${usd(cap)}` : 'Today', usd(series.at(-1).cost)],
    [`Last ${count(series.length, 'day')}`, usd(total)],
    ['Issues worked on', worked],
    ['Average for an issue', usd(total / worked)],
  ];
  return html`
    <${Figures} figures=${figures} />
    <${Panel} title="By day" aside="US dollars, days in UTC"><${Chart} series=${series} /><//>
    <div class="halves">
      <${Ranking} title="By issue" name="Issue" costs=${issues} />
      <${Ranking} title="By repository" name="Repository" costs=${repositories} />
    </div>`;
}

export function Spend({ status }) {
  const [days, setDays] = useState(30);
  const result = useLive(
    days,
    () => readSpend(days),
    ({ kind }) => kind === 'issue',
  );
  return html`
    <${Heading} title="Spend">
      <select aria-label="Period" value=${days} onChange=${(event) => setDays(Number(event.target.value))}>
        ${PERIODS.map((period) => html`<option value=${period}>Last ${period} days</option>`)}
      </select>
    <//>
    <${Loaded} result=${result}>${(spend) => html`<${Report} spend=${spend} cap=${status.data?.dayCapUsd} />`}<//>`;
}

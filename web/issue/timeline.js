import { clock, dayAndClock, duration } from '../format.js';
import { html } from '../html.js';
import { useNow } from '../live.js';
import { Panel, toneOf, wordOf } from '../parts/basics.js';

const DAY_MS = 86_400_000;

export function Timeline({ rows }) {
  const now = useNow(1000);
  const first = Math.min(...rows.map(({ start }) => start));
  const last = Math.max(first + 1000, ...rows.map(({ start, end }) => end ?? Math.max(now, start)));
  const share = (ms) => `${(Math.max(0, ms) / (last - first)) * 100}%`;
  const extent = ({ start, end }, limit) => ({ left: share(start - first), width: share((end ?? limit) - start) });
  const time = last - first > DAY_MS ? dayAndClock : clock;
  return html`
    <${Panel} title="Timeline" aside="Solid: the agent. Pale: setup and checks.">
      <div class="timeline padded">
        ${rows.map(
          (row) => html`
            <div class="lane ${toneOf(row.status)}">
              <span class="name" title=${row.name}>${row.name}</span>
              <div class="track" role="img" aria-label="${wordOf(row.status)}, started at ${time(row.start)}">
                <i style=${extent(row, last)} />
                ${row.agent.map((span) => html`<i class="agent" style=${extent(span, row.end ?? last)} />`)}
              </div>
              <span class="took">${duration((row.end ?? last) - row.start)}</span>
            </div>`,
        )}
        <div class="lane">
          <div class="axis">${[first, (first + last) / 2, last].map((at) => html`<time>${time(at)}</time>`)}</div>
        </div>
      </div>
    <//>`;
}

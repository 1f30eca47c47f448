import type { VNode } from 'preact';
import type { IssueProps } from '../api.ts';
import { clock, dayAndClock, duration } from '../format.ts';
import { useNow } from '../live.ts';
import { toneOf, wordOf } from '../looks.ts';
import { badge, Panel, prose, type Row, Table, Text } from '../parts/basics.tsx';
import { eventWords } from './event-words.ts';

const DAY_MS = 86_400_000;
const EVENTS = { When: 'muted tight', Who: 'tight', What: 'roomy', 'State afterwards': '' };

export function Timeline({ page: { timeline: rows } }: IssueProps): VNode {
  const now = useNow(1000);
  const first = Math.min(...rows.map(({ start }) => start));
  const last = Math.max(first + 1000, ...rows.map(({ start, end }) => end ?? Math.max(now, start)));
  const share = (ms: number) => `${(Math.max(0, ms) / (last - first)) * 100}%`;
  const extent = (start: number, end: number) => ({ left: share(start - first), width: share(end - start) });
  const time = last - first > DAY_MS ? dayAndClock : clock;
  const marks = [first, (first + last) / 2, last].map((at) => <time>{time(at)}</time>);
  return (
    <Panel title="Timeline" aside="Solid: the agent. Pale: setup and checks.">
      <div class="timeline padded">
        {rows.map(({ name, status, start, end, agent }) => (
          <div class={`timeline-row ${toneOf(status)}`}>
            <span class="name" title={name}>
              {name}
            </span>
            <div class="track" role="img" aria-label={`${wordOf(status)}, started at ${time(start)}`}>
              <i style={extent(start, end ?? last)} />
              {agent.map((span) => (
                <i class="agent" style={extent(span.start, span.end ?? end ?? last)} />
              ))}
            </div>
            <span class="took">{duration((end ?? last) - start)}</span>
          </div>
        ))}
        <div class="timeline-row">
          <div class="axis">{marks}</div>
        </div>
      </div>
    </Panel>
  );
}

export function Events({ page: { events } }: IssueProps): VNode {
  const rows = events.map(({ seq, at, actor, name, detail, refusal, state }): Row => {
    const what = [<b>{eventWords(name)} </b>, <span class="muted">{prose(detail)}</span>];
    const refused = <Text class="stat bad" text={refusal && `Refused: ${refusal}`} />;
    return [seq, dayAndClock(at), actor, [what, refused], badge(state)];
  });
  return (
    <Panel title="Latest events" aside="Newest first">
      <Table flows label="Events" columns={EVENTS} rows={rows} />
    </Panel>
  );
}

import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { call } from '../api.js';
import { clock, count, dayAndClock } from '../format.js';
import { html } from '../html.js';
import { useLive } from '../live.js';
import { Empty, Loaded, Panel } from '../parts/basics.js';

const OPEN_RUNS = 3;
const NEAR_THE_END_PX = 24;

/** Each read asks only for the lines that are new. */
function runReader(id) {
  const runs = new Map();
  let after = 0;
  return async () => {
    for (let more = true; more; ) {
      const { lines, next_after } = await call('issue.transcript', { id, after, limit: 1000 });
      for (const line of lines) {
        if (!runs.has(line.run_id)) runs.set(line.run_id, []);
        runs.get(line.run_id).push(line);
        after = line.seq;
      }
      more = next_after !== null;
    }
    return [...runs.values()].reverse();
  };
}

/** Follows the newest line, until the reader scrolls up. */
function Transcript({ lines, name }) {
  const box = useRef();
  const follows = useRef(true);
  useLayoutEffect(() => {
    if (follows.current) box.current.scrollTop = box.current.scrollHeight;
  }, [lines.length]);
  const onScroll = ({ target: { scrollHeight, scrollTop, clientHeight } }) => {
    follows.current = scrollHeight - scrollTop - clientHeight < NEAR_THE_END_PX;
  };
  return html`
    <div class="transcript" ref=${box} onScroll=${onScroll} tabindex="0" role="region" aria-label=${name}>
      ${lines.map(({ seq, at, kind, text }) => html`<div key=${seq}><time>${clock(at)}</time><span class=${kind}>${text}</span></div>`)}
    </div>`;
}

function Run({ lines, title, recent }) {
  const [open, setOpen] = useState(recent);
  const [{ role, task, at }] = lines;
  const name = `${role[0].toUpperCase()}${role.slice(1)}${task ? ` ${task}` : ''}`;
  return html`
    <details open=${open} onToggle=${(event) => setOpen(event.target.open)}>
      <summary>
        <span class="grows"><b>${name}</b> ${title}</span>
        <span class="muted">${dayAndClock(at)}</span>
      </summary>
      ${open && html`<${Transcript} lines=${lines} name=${name} />`}
    </details>`;
}

export function Activity({ page: { issue } }) {
  const { id, work } = issue;
  const [read] = useState(() => runReader(id));
  const result = useLive(id, read, ({ kind, issueId }) => kind === 'activity' && issueId === id);
  const titleOf = ([line]) => work?.tasks.find(({ task }) => task.id === line.task)?.task.title;
  const show = (runs) =>
    runs.length === 0
      ? html`<${Empty} title="No activity">What agents say and do appears here as it happens, and is kept for 30 days.<//>`
      : html`
          <${Panel} title="What the agents say and do" aside="${count(runs.length, 'run')}, newest first">
            ${runs.map(
              (lines, index) =>
                html`<${Run} key=${lines[0].run_id} lines=${lines} title=${titleOf(lines)} recent=${index < OPEN_RUNS} />`,
            )}
          <//>`;
  return html`<${Loaded} result=${result}>${show}<//>`;
}

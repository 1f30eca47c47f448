import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { OutputOf } from '../../src/commands/registry.ts';
import { call, type IssueProps } from '../api.ts';
import { clock, count, dayAndClock } from '../format.ts';
import { about, type Live, useLive } from '../live.ts';
import { Empty, Loaded, Panel, Scrolls } from '../parts/basics.tsx';

const OPEN_RUNS = 3;
const NEAR_THE_END_PX = 24;

type Line = OutputOf<'issue.transcript'>['lines'][number];
type AgentRun = [Line, ...Line[]];

/** An agent answers Swell through a tool, whose call and receipt say nothing to a reader. */
function readable(line: Line): Line[] {
  if (line.kind === 'result' && line.text === 'Structured output provided successfully') return [];
  return [line.kind === 'tool' && line.text === 'StructuredOutput' ? { ...line, text: 'Gives its answer' } : line];
}

/** The newest run first. Each read asks only for the lines that are new. */
function useAgentRuns(id: string, task?: string): Live<AgentRun[]> {
  const { current: seen } = useRef({ runs: new Map<string, AgentRun>(), after: 0 });
  const read = async (): Promise<AgentRun[]> => {
    const { lines, next_after } = await call('issue.transcript', { id, task, after: seen.after, limit: 1000 });
    for (const line of lines.flatMap(readable)) {
      if (seen.runs.has(line.run_id)) seen.runs.get(line.run_id)?.push(line);
      else seen.runs.set(line.run_id, [line]);
    }
    seen.after = lines.at(-1)?.seq ?? seen.after;
    return next_after === null ? [...seen.runs.values()].reverse() : read();
  };
  return useLive(id, read, about(id, 'activity'));
}

/** Follows the newest line, until the reader scrolls up. */
function Transcript({ lines, name }: { lines: AgentRun; name: string }): VNode {
  const box = useRef<HTMLElement>(null);
  const follows = useRef(true);
  useLayoutEffect(() => {
    if (follows.current) box.current?.scrollTo(0, box.current.scrollHeight);
  }, [lines.length]);
  const onScroll = () => {
    const { scrollHeight = 0, scrollTop = 0, clientHeight = 0 } = box.current ?? {};
    follows.current = scrollHeight - scrollTop - clientHeight < NEAR_THE_END_PX;
  };
  return (
    <Scrolls class="transcript" label={name} box={box} onScroll={onScroll}>
      {lines.map(({ seq, at, kind, text }) => (
        <div key={seq}>
          <time>{clock(at)}</time>
          <span class={kind}>{text}</span>
        </div>
      ))}
    </Scrolls>
  );
}

function Run({ lines, title, recent }: { lines: AgentRun; title?: string; recent: boolean }): VNode {
  const [open, setOpen] = useState(recent);
  const [{ role, task, at }] = lines;
  const name = `${role.charAt(0).toUpperCase()}${role.slice(1)}${task ? ` ${task}` : ''}`;
  return (
    <details open={open} onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>
        <span class="grows">
          <b>{name}</b> {title}
        </span>
        <span class="muted">{dayAndClock(at)}</span>
      </summary>
      {open && <Transcript lines={lines} name={name} />}
    </details>
  );
}

export function Activity({ page: { issue } }: IssueProps): VNode {
  const titleOf = ([line]: AgentRun) => issue.execution?.tasks.find(({ task }) => task.id === line.task)?.task.title;
  const show = (runs: AgentRun[]) => {
    if (runs.length === 0) return <Empty title="No activity" text="What agents say and do is kept here for 30 days." />;
    return (
      <Panel title="What the agents say and do" aside={`${count(runs.length, 'run')}, newest first`}>
        {runs.map((lines, index) => (
          <Run key={lines[0].run_id} lines={lines} title={titleOf(lines)} recent={index < OPEN_RUNS} />
        ))}
      </Panel>
    );
  };
  return <Loaded result={useAgentRuns(issue.id)} show={show} />;
}

/** All runs of one task as one transcript, oldest line first. */
export function TaskTranscript({ id, task }: { id: string; task: string }): VNode {
  const show = (runs: AgentRun[]) => {
    const [first, ...rest] = runs.toReversed().flat();
    if (!first) return <p class="muted">Nothing is kept of it.</p>;
    return <Transcript lines={[first, ...rest]} name={`Transcript of ${task}`} />;
  };
  return <Loaded result={useAgentRuns(id, task)} show={show} />;
}

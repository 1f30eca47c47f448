import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { call } from '../api.ts';
import { count, dotted, firstLine } from '../format.ts';
import { useCommand } from '../live.ts';
import { Button, badge, issueLink, Panel, Problem, Text, Tick } from '../parts/basics.tsx';
import type { RepositoryReport } from './report-page.tsx';

type EntryList = RepositoryReport['failed'];
type Entry = EntryList['entries'][number];
type Bulk = NonNullable<Entry['bulk']>;

const VERBS: Record<Bulk, string> = { approve: 'Approve', retry: 'Retry' };

/** One refusal does not stop the others. An approval names the plan that was there when its box was ticked. */
async function applyToEach(bulk: Bulk, entries: Entry[]): Promise<void> {
  const refusals: string[] = [];
  for (const { id, label, updatedAt } of entries) {
    const seen_at = new Date(updatedAt).toISOString();
    const sent = bulk === 'approve' ? call('issue.approve', { id, seen_at }) : call('issue.retry', { id });
    await sent.catch(({ message }: Error) => refusals.push(`${label}: ${message}`));
  }
  if (refusals.length > 0) throw new Error(refusals.join('\n'));
}

type EntriesProps = EntryList & { title: string; bulk?: Bulk; whenEmpty?: string };

export function Entries({ title, bulk, whenEmpty, entries, total }: EntriesProps): VNode | null {
  const { attempt, busy, error } = useCommand();
  const [ticked, setTicked] = useState<Entry[]>([]);
  if (total === 0 && !whenEmpty) return null;
  const offered = entries.filter((entry) => entry.bulk === bulk);
  const chosen = ticked.filter(({ id }) => offered.some((entry) => entry.id === id));
  const isChosen = ({ id }: Entry) => chosen.some((entry) => entry.id === id);
  const apply = (verb: Bulk) =>
    attempt(async () => {
      if (chosen.length === 0) throw new Error(`Tick the issues to ${verb} first.`);
      setTicked([]);
      await applyToEach(verb, chosen);
    });
  const tools = bulk && offered.length > 0 && (
    <div class="tools">
      <Tick
        label="All"
        name={`Select all to ${bulk}`}
        checked={chosen.length === offered.length}
        onChange={(on) => setTicked(on ? offered : [])}
      />
      <Button id={`${bulk}-selected`} text={`${VERBS[bulk]} selected`} busy={busy} onClick={() => apply(bulk)} />
    </div>
  );
  const item = (entry: Entry) => {
    const { id, label, plan, reason, state } = entry;
    const tick = (on: boolean) => setTicked(on ? [...chosen, entry] : chosen.filter((other) => other.id !== id));
    return (
      <li key={id}>
        {entry.bulk === bulk && <Tick name={`Select ${label}`} checked={isChosen(entry)} onChange={tick} />}
        <div class="entry-text">
          <b>{issueLink(id, `${label} ${entry.title}`)}</b>
          {badge(state)}
          <Text class="note" text={plan ? dotted(plan.summary, count(plan.tasks, 'task')) : firstLine(reason)} />
        </div>
      </li>
    );
  };
  return (
    <Panel title={title} aside={tools}>
      <ul class="entries">{entries.map(item)}</ul>
      <div class="foot">
        <Text class="muted" text={total === 0 && whenEmpty} />
        <Text class="muted" text={total > entries.length && `The board has the other ${total - entries.length}.`} />
        <Problem text={error} />
      </div>
    </Panel>
  );
}

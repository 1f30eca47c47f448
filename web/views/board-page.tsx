import type { RefObject, VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { OutputOf } from '../../src/commands/registry.ts';
import { ago, count, dotted, FIRST_STEPS, firstLine, issuePath, usd } from '../format.ts';
import { useOutput } from '../live.ts';
import { toneOf, wordOf } from '../looks.ts';
import { Button, badge, Empty, NewIssueLink, Page, Text } from '../parts/basics.tsx';

type BoardData = OutputOf<'dashboard.board'>;
type Column = BoardData['columns'][number];

const AT_FIRST = 12;
const AT_MOST = 100;
const COLUMNS: Record<Column['name'], [title: string, whenEmpty: string]> = {
  backlog: ['Backlog', 'Issues wait here until they are planned.'],
  attention: ['Needs you', 'Nothing waits for a person.'],
  working: ['In progress', 'Approve a plan to start work.'],
  reviewing: ['In review', 'Open pull requests appear here.'],
  done: ['Done', 'Merged and cancelled work ends up here.'],
};

function Card({ card, repository = '' }: { card: Column['cards'][number]; repository?: string }): VNode {
  const { id, state, priority, verdict, tasks, pull, costUsd } = card;
  const open = state !== 'completed' && state !== 'cancelled';
  const done = `${tasks.filter((status) => status === 'completed').length} of ${count(tasks.length, 'task')} done`;
  const size = pull ? `PR #${pull}` : tasks.length > 0 && count(tasks.length, 'task');
  return (
    <a class="card" id={`card-${id}`} href={issuePath(id)}>
      <div class="row">
        <span class="label">{repository + card.label}</span>
        {priority !== 3 && <span class={priority < 3 ? 'priority urgent' : 'priority'}>P{priority}</span>}
        {badge(state)}
      </div>
      <h3>{card.title}</h3>
      <Text class="note" text={firstLine(card.note)} />
      {verdict && open && <p class={`verdict ${toneOf(verdict)}`}>Verification: {wordOf(verdict).toLowerCase()}</p>}
      {tasks.length > 0 && open && (
        <div class="progress" role="img" aria-label={done}>
          {tasks.map((status) => (
            <i class={toneOf(status)} />
          ))}
        </div>
      )}
      <div class="row muted">
        <span>{dotted(size, card.stacked && open && 'Stacked', costUsd > 0 && usd(costUsd))}</span>
        <time>{ago(card.updatedAt)}</time>
      </div>
    </a>
  );
}

function useSlashKey(): RefObject<HTMLInputElement | null> {
  const field = useRef<HTMLInputElement>(null);
  useEffect(() => {
    const focus = (event: KeyboardEvent) => {
      if (event.key !== '/' || document.activeElement?.matches('input, select')) return;
      event.preventDefault();
      field.current?.focus();
    };
    addEventListener('keydown', focus);
    return () => removeEventListener('keydown', focus);
  }, []);
  return field;
}

export function Board(): VNode {
  const [search, setSearch] = useState('');
  const [repositoryId, setRepositoryId] = useState('');
  const [shown, setShown] = useState(AT_FIRST);
  const field = useSlashKey();
  const result = useOutput('dashboard.board', { search, repositoryId, shown }, ({ kind }) => kind !== 'activity');
  const repositories = result.data?.repositories ?? [];
  const several = repositories.length > 1;
  const names = new Map(several ? repositories.map(({ id, name }) => [id, `${name.split('/').at(-1)} `]) : []);
  const filtered = search !== '' || repositoryId !== '';

  const column = ({ name, cards, count: total, capped }: Column) => (
    <section class={`column ${name}`} aria-label={COLUMNS[name][0]}>
      <h2>
        {COLUMNS[name][0]}
        <span class="tally">{capped ? `${total}+` : total}</span>
      </h2>
      <ul>
        {cards.map((card) => (
          <li key={card.id}>
            <Card card={card} repository={names.get(card.repositoryId)} />
          </li>
        ))}
      </ul>
      {cards.length === 0 && <p class="hint">{filtered ? 'Nothing matches.' : COLUMNS[name][1]}</p>}
      {cards.length < total && <Button id={`more-${name}`} text="Show more" onClick={() => setShown(AT_MOST)} />}
      {cards.length === AT_MOST && <p class="hint">Search to find older issues.</p>}
    </section>
  );
  const show = ({ columns }: BoardData) => {
    if (!filtered && columns.every((one) => one.count === 0)) return <Empty title="No issues yet" text={FIRST_STEPS} />;
    return <div class="board">{columns.map(column)}</div>;
  };
  return (
    <Page title="Board" result={result} show={show}>
      <select
        aria-label="Repository"
        hidden={!several}
        onChange={(event) => setRepositoryId(event.currentTarget.value)}
      >
        <option value="">All repositories</option>
        {repositories.map(({ id, name }) => (
          <option key={id} value={id}>
            {name}
          </option>
        ))}
      </select>
      <input
        type="search"
        ref={field}
        aria-label="Search issues"
        aria-keyshortcuts="/"
        maxLength={200}
        placeholder="Search issues"
        onInput={(event) => setSearch(event.currentTarget.value)}
      />
      <NewIssueLink />
    </Page>
  );
}

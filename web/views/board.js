import { useEffect, useRef, useState } from 'preact/hooks';
import { ago, count, issuePath, usd } from '../format.js';
import { html } from '../html.js';
import { useAction } from '../live.js';
import { Badge, Empty, Heading, Loaded, Prose, toneOf, wordOf } from '../parts/basics.js';

const AT_FIRST = 12;
const AT_MOST = 100;
const COLUMNS = {
  backlog: ['Backlog', 'Issues wait here until they are planned.'],
  attention: ['Needs you', 'Nothing waits for a person.'],
  working: ['In progress', 'Approve a plan to start work.'],
  reviewing: ['In review', 'Open pull requests appear here.'],
  done: ['Done', 'Merged and cancelled work ends up here.'],
};

function Progress({ tasks }) {
  const done = tasks.filter((status) => status === 'completed').length;
  return html`
    <div class="progress" role="img" aria-label="${done} of ${count(tasks.length, 'task')} done">
      ${tasks.map((status) => html`<i class=${toneOf(status)} />`)}
    </div>`;
}

function Card({ card, repository }) {
  const ended = card.state === 'completed' || card.state === 'cancelled';
  const facts = [
    card.pull && `PR #${card.pull}`,
    card.stacked && !ended && 'Stacked',
    !card.pull && card.tasks.length > 0 && count(card.tasks.length, 'task'),
    card.costUsd > 0 && usd(card.costUsd),
  ];
  return html`
    <a class="card" id="card-${card.id}" href=${issuePath(card.id)}>
      <div class="row">
        <span class="label">${repository}${card.label}</span>
        ${card.priority !== 3 && html`<span class="priority ${card.priority < 3 ? 'urgent' : ''}">P${card.priority}</span>`}
        <${Badge} state=${card.state} />
      </div>
      <h3>${card.title}</h3>
      ${card.note && html`<p class="note"><${Prose} text=${card.note} /></p>`}
      ${card.verdict && !ended && html`<p class="verdict ${toneOf(card.verdict)}">Verification: ${wordOf(card.verdict).toLowerCase()}</p>`}
      ${card.tasks.length > 0 && !ended && html`<${Progress} tasks=${card.tasks} />`}
      <div class="row muted"><span>${facts.filter(Boolean).join(' · ')}</span><time>${ago(card.updatedAt)}</time></div>
    </a>`;
}

function Column({ column, names, filtered, onMore }) {
  const [title, hint] = COLUMNS[column.name];
  const { cards, capped } = column;
  return html`
    <section class="column ${column.name}" aria-label=${title}>
      <h2>${title}<span class="tally">${column.count}${capped && '+'}</span></h2>
      <ul>
        ${cards.map((card) => html`<li key=${card.id}><${Card} card=${card} repository=${names.get(card.repositoryId)} /></li>`)}
      </ul>
      ${cards.length === 0 && html`<p class="hint">${filtered ? 'Nothing matches.' : hint}</p>`}
      ${cards.length < column.count && html`<button type="button" id="more-${column.name}" onClick=${onMore}>Show more</button>`}
      ${cards.length === AT_MOST && html`<p class="hint">Search to find older issues.</p>`}
    </section>`;
}

function useSlashKey() {
  const field = useRef();
  useEffect(() => {
    const focus = (event) => {
      if (event.key !== '/' || event.target.matches('input, select')) return;
      event.preventDefault();
      field.current.focus();
    };
    addEventListener('keydown', focus);
    return () => removeEventListener('keydown', focus);
  }, []);
  return field;
}

export function Board() {
  const [search, setSearch] = useState('');
  const [repositoryId, setRepositoryId] = useState('');
  const [shown, setShown] = useState(AT_FIRST);
  const field = useSlashKey();
  const result = useAction('dashboard.board', { search, repositoryId, shown }, ({ kind }) => kind !== 'activity');
  const repositories = result.data?.repositories ?? [];
  const several = repositories.length > 1;
  const names = new Map(several ? repositories.map(({ id, name }) => [id, `${name.split('/').at(-1)} `]) : []);
  const filtered = search !== '' || repositoryId !== '';

  const show = ({ columns }) =>
    !filtered && columns.every((column) => column.count === 0)
      ? html`
          <${Empty} title="No issues yet">
            <${Prose} text=${'Add the label `swell` to an issue on GitHub, and its plan appears here. For a repository on this machine, run `swell run "what to do"`.'} />
          <//>`
      : html`
          <div class="board">
            ${columns.map(
              (column) =>
                html`<${Column} column=${column} names=${names} filtered=${filtered} onMore=${() => setShown(AT_MOST)} />`,
            )}
          </div>`;
  return html`
    <${Heading} title="Board">
      ${
        several &&
        html`
          <select aria-label="Repository" value=${repositoryId} onChange=${(event) => setRepositoryId(event.target.value)}>
            <option value="">All repositories</option>
            ${repositories.map(({ id, name }) => html`<option value=${id}>${name}</option>`)}
          </select>`
      }
      <input type="search" ref=${field} aria-label="Search issues" aria-keyshortcuts="/" maxlength="200"
        placeholder="Search by title or number" value=${search} onInput=${(event) => setSearch(event.target.value)} />
    <//>
    <${Loaded} result=${result}>${show}<//>`;
}

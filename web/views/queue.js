import { count, issuePath } from '../format.js';
import { html } from '../html.js';
import { useAction, useOrder } from '../live.js';
import { Badge, Empty, Heading, Loaded, Notice, Panel, Prose, Table, toneOf, wordOf } from '../parts/basics.js';
import { Graph } from '../parts/graph.js';

const MOST_DRAWN = 40;
const STAGES = { waiting: ['Waiting', 'idle'], running: ['Running', 'busy'], 'in-review': ['In review', 'review'] };
const SEVERITIES = { high: 'bad', medium: 'warn', low: 'idle' };

const lookOf = (stage, hold) => (hold ? [wordOf(hold), toneOf(hold)] : STAGES[stage]);

function nodeOf({ id, label, title, stage, hold, group, after, stack_on }) {
  const [note, tone] = lookOf(stage, hold);
  return { id, name: label, title, note: stack_on ? `${note}, stacked` : note, tone, level: group, after };
}

function Item({ item: { position, id, label, title, priority, stage, hold, after, stack_on, reason }, link }) {
  const [word, tone] = lookOf(stage, hold);
  const others = after.filter((other) => other !== stack_on);
  return html`
    <tr>
      <td class="tight muted">${position}</td>
      <th scope="row" class="roomy"><a id="queued-${id}" href=${issuePath(id)}>${label} ${title}</a></th>
      <td class="tight">P${priority}</td>
      <td class="tight"><${Badge} tone=${tone}>${word}<//></td>
      <td class="roomy">
        ${stack_on && html`<p>Stacked on ${link(stack_on)}</p>`}
        ${others.length > 0 && html`<p>After ${others.map((other, index) => [index > 0 && ', ', link(other)])}</p>`}
        ${stage === 'waiting' && reason && html`<p class="muted"><${Prose} text=${reason} /></p>`}
      </td>
    </tr>`;
}

function Conflict({ conflict: { first, second, kind, severity, reason, resolution }, link }) {
  return html`
    <tr>
      <th scope="row" class="tight">${link(first)} and ${link(second)}</th>
      <td class="tight"><${Badge} tone=${SEVERITIES[severity]}>${severity}<//> ${kind}</td>
      <td class="roomy"><${Prose} text=${reason} /></td>
      <td class="roomy">${resolution ?? html`<${Badge} tone="warn">A maintainer must choose<//>`}</td>
    </tr>`;
}

function RepositoryQueue({ queue: { repository, paused, items, conflicts } }) {
  const { send, busy, error } = useOrder();
  const labels = new Map(items.map(({ id, label }) => [id, label]));
  const link = (id) => html`<a href=${issuePath(id)}>${labels.get(id) ?? id}</a>`;
  const toggle = html`
    <button type="button" aria-disabled=${busy} onClick=${() => send(paused ? 'queue.resume' : 'queue.pause', { repo: repository })}>
      ${paused ? 'Resume the queue' : 'Pause the queue'}
    </button>`;
  const drawn = items.length <= MOST_DRAWN && items.some(({ after }) => after.length > 0);
  return html`
    <${Panel} title=${repository} aside=${toggle}>
      ${error && html`<div class="padded"><${Notice} tone="bad"><${Prose} text=${error} /><//></div>`}
      ${paused && html`<div class="padded"><${Notice} tone="warn">${paused} No further issue starts.<//></div>`}
      ${drawn && html`<${Graph} label="Order of ${repository}" levelName="Group" nodes=${items.map(nodeOf)} />`}
      <${Table} flows label="Queue of ${repository}" head=${['Place', 'Issue', 'Priority', 'Stage', 'Order']}>
        ${items.map((item) => html`<${Item} key=${item.id} item=${item} link=${link} />`)}
      <//>
    <//>
    ${
      conflicts.length > 0 &&
      html`
        <${Panel} title=${count(conflicts.length, 'predicted conflict')} aside=${repository}>
          <${Table} flows label="Conflicts in ${repository}" head=${['Issues', 'Kind', 'What they share', 'Why this order']}>
            ${conflicts.map((conflict) => html`<${Conflict} conflict=${conflict} link=${link} />`)}
          <//>
        <//>`
    }`;
}

function show({ queues }) {
  if (queues.length > 0)
    return queues.map((queue) => html`<${RepositoryQueue} key=${queue.repository} queue=${queue} />`);
  return html`
    <${Empty} title="The queue is empty">
      An issue joins it when its plan is approved. Swell orders it by dependencies, predicted conflicts and priority.
    <//>`;
}

export function Queue() {
  const result = useAction('queue.show', {}, ({ kind }) => kind === 'queue');
  return html`<${Heading} title="Queue" /><${Loaded} result=${result}>${show}<//>`;
}

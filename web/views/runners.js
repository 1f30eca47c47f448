import { duration } from '../format.js';
import { html } from '../html.js';
import { Badge, Empty, Figures, Heading, Loaded, Panel, Prose, Table } from '../parts/basics.js';

export function slotsOf(runners) {
  const hosts = runners.flatMap((runner) => runner.hosts).filter(({ healthy }) => healthy);
  const sum = (name) => hosts.reduce((total, host) => total + host[name], 0);
  return { busy: sum('busy'), all: sum('slots') };
}

function Host({ host: { name, slots, busy, healthy, sandboxed, problem } }) {
  return html`
    <tr>
      <th scope="row">${name}</th>
      <td>
        <div class="slots">
          ${Array.from({ length: slots }, (_, index) => html`<i class=${index < busy ? 'busy' : 'idle'} />`)}
          <span>${busy} of ${slots} busy</span>
        </div>
      </td>
      <td><${Badge} tone=${sandboxed ? 'good' : 'warn'}>${sandboxed ? 'Sandboxed' : 'No sandbox'}<//></td>
      <td>
        <${Badge} tone=${healthy ? 'good' : 'bad'}>${healthy ? 'Healthy' : 'Unavailable'}<//>
        ${problem && html`<p class="muted"><${Prose} text=${problem} /></p>`}
      </td>
    </tr>`;
}

function show({ runners, waiting }) {
  const { busy, all } = slotsOf(runners);
  const figures = [
    ['Runners', runners.length],
    ['Busy slots', `${busy} of ${all}`],
    ['Steps waiting for a slot', waiting],
  ];
  return html`
    <${Figures} figures=${figures} />
    ${runners.map(
      ({ id, startedAt, hosts }) => html`
        <${Panel} key=${id} title=${id} aside="Up for ${duration(Date.now() - startedAt)}">
          <${Table} flows label="Hosts of ${id}" head=${['Host', 'Slots', 'Sandbox', 'Health']}>
            ${hosts.map((host) => html`<${Host} host=${host} />`)}
          <//>
        <//>`,
    )}
    ${runners.length === 0 && html`<${Empty} title="No runner has reported lately">Work waits until one is back. See the server's log.<//>`}
    <p class="muted">
      <${Prose} text=${'A slot runs one agent. For more, raise `SWELL_SLOTS`, add SSH hosts to `SWELL_HOSTS`, or start `swell runner` on PostgreSQL.'} />
    </p>`;
}

export function Runners({ status }) {
  return html`<${Heading} title="Runners" /><${Loaded} result=${status}>${show}<//>`;
}

import { dayAndClock } from '../format.js';
import { html } from '../html.js';
import { Badge, Panel, Prose, Table } from '../parts/basics.js';

export function Events({ page: { events } }) {
  return html`
    <${Panel} title="Latest events" aside="Newest first">
      <${Table} flows label="Events" head=${['When', 'Who', 'What', 'State afterwards']}>
        ${events.map(
          ({ seq, at, actor, name, detail, refusal, state }) => html`
            <tr key=${seq}>
              <td class="muted tight">${dayAndClock(at)}</td>
              <td class="tight">${actor}</td>
              <td class="roomy">
                <b>${name.replaceAll('-', ' ')}</b> <span class="muted"><${Prose} text=${detail} /></span>
                ${refusal && html`<p class="stat bad">Refused: <${Prose} text=${refusal} /></p>`}
              </td>
              <td><${Badge} state=${state} /></td>
            </tr>`,
        )}
      <//>
    <//>`;
}

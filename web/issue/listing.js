import { html } from '../html.js';
import { Panel, Prose, Table } from '../parts/basics.js';

export function Listing({ listing: { statusText, head, rows } }) {
  return html`
    <${Panel} title="What was found" aside="Choose in a comment on the issue, or with the command line">
      <p class="padded"><${Prose} text=${statusText} /></p>
      ${
        rows.length > 0 &&
        html`
          <${Table} label="What was found" head=${head}>
            ${rows.map((row) => html`<tr>${row.map((cell) => html`<td><${Prose} text=${cell} /></td>`)}</tr>`)}
          <//>`
      }
    <//>`;
}

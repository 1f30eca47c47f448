import { duration } from '../format.js';
import { html } from '../html.js';
import { Badge, Empty, Notice, Panel, Prose, toneOf } from '../parts/basics.js';

const JUDGES = { command: 'by its command', model: 'model-judged', swell: 'by Swell', nobody: 'nobody checked it' };
const PROOFS = {
  proved: ['good', 'The new tests fail without the new code'],
  'not-proved': ['warn', 'The new tests pass without the new code too'],
  inconclusive: ['idle', 'It is open whether the new tests need the new code'],
};

function Finding({ title, note, badge, command, output }) {
  return html`
    <details>
      <summary><span class="grows"><${Prose} text=${title} /></span><span class="muted">${note}</span>${badge}</summary>
      <div class="inside">
        ${command && html`<pre>$ ${command}</pre>`}
        ${output ? html`<pre class="output" tabindex="0">${output}</pre>` : html`<p class="muted">No output was kept.</p>`}
      </div>
    </details>`;
}

export function Findings({ evidence: { checks, criteria, redGreen } }) {
  const badge = (outcome) => html`<${Badge} state=${outcome} />`;
  const [tone, proof] = PROOFS[redGreen?.outcome] ?? [];
  return html`
    ${checks.map(
      ({ name, command, outcome, flaky, seconds, log }) => html`
        <${Finding} title="Check: ${name}" note="${flaky ? 'flaky · ' : ''}${duration(seconds * 1000)}"
          badge=${badge(outcome)} command=${command} output=${log} />`,
    )}
    ${criteria.map(
      ({ task, text, command, outcome, judge, evidence }) => html`
        <${Finding} title="${task}: ${text}" note=${JUDGES[judge]} badge=${badge(outcome)} command=${command} output=${evidence} />`,
    )}
    ${
      proof &&
      html`<${Finding} title=${proof} badge=${html`<${Badge} tone=${tone}>Red-green<//>`} output=${redGreen.tests.join('\n')} />`
    }`;
}

export function Evidence({ page: { evidence } }) {
  if (!evidence) {
    return html`
      <${Empty} title="Nothing is verified yet">
        When the tasks are done, Swell checks the whole change in a fresh checkout. Each task's own checks are in the overview.
      <//>`;
  }
  return html`
    <${Notice} tone=${toneOf(evidence.verdict)} title=${evidence.headline}>
      ${evidence.concerns.length > 0 && html`<ul>${evidence.concerns.map((concern) => html`<li>${concern}</li>`)}</ul>`}
    <//>
    <${Panel} title="Checks and criteria" aside="On tree ${evidence.tree.slice(0, 7)}"><${Findings} evidence=${evidence} /><//>`;
}

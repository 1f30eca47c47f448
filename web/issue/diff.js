import { count } from '../format.js';
import { html } from '../html.js';
import { useAction } from '../live.js';
import { Empty, Loaded, Panel } from '../parts/basics.js';

const SIGNS = { add: '+', del: '−' };

function File({ file: { path, additions, deletions, lines, omitted } }) {
  return html`
    <details open>
      <summary>
        <span class="grows path">${path}</span>
        <span class="stat good">+${additions}</span><span class="stat bad">−${deletions}</span>
      </summary>
      <table class="diff">
        <tbody>
          ${lines.map(
            ({ kind, before, after, text }) =>
              html`<tr class=${kind}><td>${before}</td><td>${after}</td><td>${SIGNS[kind]}</td><td>${text}</td></tr>`,
          )}
        </tbody>
      </table>
      ${omitted > 0 && html`<p class="padded muted">Left out here: ${count(omitted, 'line')}. The branch has them all.</p>`}
      ${lines.length + omitted === 0 && html`<p class="padded muted">A binary or empty file, or a change of mode.</p>`}
    </details>`;
}

function show(parts) {
  if (parts.length === 0)
    return html`<${Empty} title="No changes yet">A task's change appears here once it has passed its checks.<//>`;
  return parts.map(
    ({ title, files }) => html`
      <${Panel} key=${title} title=${title} aside=${count(files.length, 'file')}>
        ${files.map((file) => html`<${File} key=${file.path} file=${file} />`)}
      <//>`,
  );
}

export function Diff({ page: { issue } }) {
  const { id } = issue;
  const result = useAction('dashboard.diff', { id }, ({ kind, issueId }) => kind === 'issue' && issueId === id);
  return html`<${Loaded} result=${result}>${show}<//>`;
}

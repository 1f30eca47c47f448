import { useState } from 'preact/hooks';
import { ago, compact, issuePath, usd } from '../format.js';
import { html } from '../html.js';
import { useAction } from '../live.js';
import { Badge, Loaded, Outside, Panel, Prose, useTitle } from '../parts/basics.js';
import { Activity } from './activity.js';
import { Calls } from './calls.js';
import { Diff } from './diff.js';
import { Events } from './events.js';
import { Evidence } from './evidence.js';
import { Listing } from './listing.js';
import { Orders } from './orders.js';
import { Proposal, Work } from './plan.js';

function Facts({ page: { issue, parent, spend } }) {
  const facts = [
    ['Priority', `P${issue.priority}`],
    ['Cost', usd(spend.totalUsd)],
    ['Tokens', `${compact(spend.inputTokens)} in, ${compact(spend.outputTokens)} out`],
    [
      'Pull request',
      issue.pull && html`<${Outside} url=${issue.pull.url}>#${issue.pull.number}, ${issue.pull.state}<//>`,
    ],
    ['Branch', issue.branch && html`<code>${issue.branch}</code>`],
    ['Stacked on', parent && html`<a href=${issuePath(parent.id)}>${parent.label}</a>`],
    ['After', issue.after.join(', ')],
    ['Approved by', issue.execution?.approvedBy],
    ['Id', issue.id],
  ];
  return html`
    <aside>
      <${Panel} title="Details">
        <dl class="facts padded">
          ${facts.map(([name, value]) => value && html`<div><dt>${name}</dt><dd>${value}</dd></div>`)}
        </dl>
      <//>
      <${Panel} title="Issue" aside=${issue.snapshot.author}>
        <div class="padded written" tabindex="0"><${Prose} text=${issue.snapshot.body || 'It has only a title.'} /></div>
      <//>
    </aside>`;
}

function Subject({ page, chosen, onChoose }) {
  if (page.workflowReport) return html`<${Listing} listing=${page.workflowReport} />`;
  if (page.solutions.length === 0) return html`<${Work} page=${page} />`;
  return html`<${Proposal} page=${page} chosen=${chosen} onChoose=${onChoose} />`;
}

function Overview(props) {
  return html`<div class="split"><div><${Subject} ...${props} /></div><${Facts} page=${props.page} /></div>`;
}

const TABS = [
  { path: '', name: 'Overview', view: Overview },
  { path: 'activity', name: 'Activity', view: Activity },
  { path: 'evidence', name: 'Evidence', view: Evidence },
  { path: 'diff', name: 'Diff', view: Diff },
  { path: 'events', name: 'Events', view: Events },
];

function Issue({ page, tab }) {
  const { issue, label, repository, url } = page;
  const version = issue.proposal?.version;
  const [choice, setChoice] = useState({ version, index: 0 });
  const chosen = choice.version === version ? choice.index : 0;
  const current = TABS.find(({ path }) => path === tab) ?? TABS[0];
  useTitle(`${label} ${issue.snapshot.title}`);
  return html`
    <p class="crumbs"><a href="#/">Board</a> / <${Outside} url=${url}>${repository} ${label}<//></p>
    <div class="heading">
      <div>
        <h1>${issue.snapshot.title}</h1>
        <p class="standing" role="status"><${Badge} state=${issue.state} /></p>
        <span class="muted">Changed ${ago(issue.updatedAt)}</span>
      </div>
      <${Orders} page=${page} chosen=${chosen} />
    </div>
    <${Calls} page=${page} />
    <nav class="tabs" aria-label="Parts of the issue">
      ${TABS.map(
        (one) =>
          html`<a href="${issuePath(issue.id)}/${one.path}" aria-current=${one === current ? 'page' : null}>${one.name}</a>`,
      )}
    </nav>
    <${current.view} page=${page} chosen=${chosen} onChoose=${(index) => setChoice({ version, index })} />`;
}

export function IssuePage({ id, tab }) {
  const result = useAction('dashboard.issue', { id }, ({ kind, issueId }) => kind === 'issue' && issueId === id);
  return html`<${Loaded} result=${result}>${(page) => html`<${Issue} page=${page} tab=${tab} />`}<//>`;
}

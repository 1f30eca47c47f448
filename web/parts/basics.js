import { useEffect } from 'preact/hooks';
import { html } from '../html.js';

/** The words and the colour of each state of an issue or a task, and of each outcome. */
const LOOKS = {
  registered: ['Not started', 'idle'],
  planning: ['Planning', 'busy'],
  'needs-input': ['Needs input', 'warn'],
  planned: ['Plan ready', 'warn'],
  queued: ['Queued', 'idle'],
  executing: ['Working', 'busy'],
  verifying: ['Verifying', 'busy'],
  'in-review': ['In review', 'review'],
  completed: ['Completed', 'good'],
  paused: ['Paused', 'idle'],
  cancelled: ['Cancelled', 'idle'],
  failed: ['Failed', 'bad'],
  pending: ['Pending', 'idle'],
  waiting: ['Waits for you', 'warn'],
  running: ['Running', 'busy'],
  skipped: ['Skipped', 'idle'],
  passed: ['Passed', 'good'],
  qualified: ['Reservations', 'warn'],
  preexisting: ['Fails on the base too', 'warn'],
  unverified: ['Unverified', 'warn'],
};

export const wordOf = (state) => LOOKS[state]?.[0] ?? state;
export const toneOf = (state) => LOOKS[state]?.[1] ?? 'idle';

export function Badge({ state, tone = toneOf(state), children = wordOf(state) }) {
  return html`<span class="badge ${tone}">${children}</span>`;
}

/** Plain text, in which only backticks mean something. */
export function Prose({ text }) {
  return text.split(/`([^`\n]+)`/).map((part, index) => (index % 2 ? html`<code>${part}</code>` : part));
}

/** Anything but a web address stays text. */
export function Outside({ url, children }) {
  return /^https?:\/\//i.test(url ?? '')
    ? html`<a href=${url} target="_blank" rel="noreferrer">${children}</a>`
    : html`<span>${children}</span>`;
}

export function Empty({ title, children }) {
  return html`<div class="empty"><strong>${title}</strong><p>${children}</p></div>`;
}

export function Notice({ tone, title, children }) {
  return html`
    <div class="notice ${tone}" role=${tone === 'bad' ? 'alert' : 'status'}>
      ${title && html`<strong>${title}</strong>`}
      <div>${children}</div>
    </div>`;
}

export function Panel({ title, aside, children }) {
  return html`
    <section class="panel">
      <header><h2>${title}</h2>${aside && html`<div class="remark">${aside}</div>`}</header>
      ${children}
    </section>`;
}

export function useTitle(title) {
  useEffect(() => {
    document.title = `${title} · Swell`;
  }, [title]);
}

export function Heading({ title, children }) {
  useTitle(title);
  return html`<div class="heading"><h1>${title}</h1><div class="tools">${children}</div></div>`;
}

/** Shows what `useAction` has: the last data, below the error if the latest load failed. */
export function Loaded({ result: { data, error }, children: show }) {
  return html`
    ${error && html`<${Notice} tone="bad"><${Prose} text=${error} /><//>`}
    <${Shown} data=${data} error=${error} show=${show} />`;
}

function Shown({ data, error, show }) {
  return data ? show(data) : !error && html`<p class="loading">Loading…</p>`;
}

export function Figures({ figures }) {
  return html`
    <dl class="figures">
      ${figures.map(([name, value]) => html`<div><dt>${name}</dt><dd>${value}</dd></div>`)}
    </dl>`;
}

/** On a phone, the cells of a table that `flows` wrap like text, without their headings. */
export function Table({ label, head, flows, children }) {
  return html`
    <div class="scrolls" tabindex="0" role="region" aria-label=${label}>
      <table class=${flows && 'flows'}>
        <thead><tr>${head.map((name) => html`<th scope="col">${name}</th>`)}</tr></thead>
        <tbody>${children}</tbody>
      </table>
    </div>`;
}

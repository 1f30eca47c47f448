import { useEffect, useRef, useState } from 'preact/hooks';
import { session } from './api.js';
import { usd } from './format.js';
import { html } from './html.js';
import { IssuePage } from './issue/page.js';
import { Signals, useAction, useOrder, useStream } from './live.js';
import { Empty, Notice, Prose } from './parts/basics.js';
import { ThemeButton } from './parts/theme.js';
import { Board } from './views/board.js';
import { Queue } from './views/queue.js';
import { Runners, slotsOf } from './views/runners.js';
import { Spend } from './views/spend.js';

/** Runners report their slots this often, and send no signal. */
const SLOTS_MS = 5000;
const PAGES = [
  { path: '', name: 'Board', view: Board },
  { path: 'queue', name: 'Queue', view: Queue },
  { path: 'runners', name: 'Runners', view: Runners },
  { path: 'spend', name: 'Spend', view: Spend },
];

function useRoute() {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => {
    const follow = () => setHash(location.hash);
    addEventListener('hashchange', follow);
    follow();
    return () => removeEventListener('hashchange', follow);
  }, []);
  return hash.replace(/^#\/?/, '').split('/');
}

function View({ path, id, tab, status }) {
  if (path === 'issues' && id) return html`<${IssuePage} key=${id} id=${id} tab=${tab} />`;
  const page = PAGES.find((candidate) => candidate.path === path);
  if (page) return html`<${page.view} status=${status} />`;
  return html`<${Empty} title="There is no such page"><a href="#/">Go to the board</a><//>`;
}

function ModelPause({ reason }) {
  const { send, busy, error } = useOrder();
  return html`
    <${Notice} tone="warn" title="No agent can run">
      <p><${Prose} text=${error ?? reason} /></p>
      <p class="answer"><button type="button" aria-disabled=${busy} onClick=${() => send('queue.resume', {})}>Resume all work</button></p>
    <//>`;
}

function Frame({ connected, onSignedOut }) {
  const [path, id, tab] = useRoute();
  const main = useRef();
  const [problem, setProblem] = useState(null);
  const status = useAction('dashboard.status', {}, ({ kind }) => kind === 'issue', SLOTS_MS);
  const slots = status.data && slotsOf(status.data.runners);
  const focusPage = () => main.current.focus({ preventScroll: true });
  const shown = useRef(`${path}/${id}`);
  useEffect(() => {
    if (shown.current === `${path}/${id}`) return;
    shown.current = `${path}/${id}`;
    focusPage();
    scrollTo(0, 0);
  }, [path, id]);
  const signOut = () =>
    session('DELETE').then(
      () => onSignedOut(false),
      ({ message }) => setProblem(message),
    );

  return html`
    <button type="button" class="skip" onClick=${focusPage}>Skip to the content</button>
    <header class="bar">
      <a class="brand" href="#/"><img src="/assets/icon.svg" alt="" width="24" height="24" />Swell</a>
      <nav aria-label="Pages">
        ${PAGES.map(
          (page) => html`<a href="#/${page.path}" aria-current=${page.path === path ? 'page' : null}>${page.name}</a>`,
        )}
      </nav>
      <div class="vitals">
        ${slots && html`<a class="vital" href="#/runners"><b>${slots.busy}/${slots.all}</b> slots</a>`}
        ${slots && html`<a class="vital" href="#/spend"><b>${usd(status.data.todayUsd)}</b> today</a>`}
        <span role="status" class="pulse ${connected ? 'good' : 'warn'}">${connected ? 'Live' : 'Reconnecting'}</span>
        <${ThemeButton} />
        <button type="button" class="quiet" onClick=${signOut}>Sign out</button>
      </div>
    </header>
    <main ref=${main} tabindex="-1" class=${path === '' ? 'wide' : ''}>
      ${problem && html`<${Notice} tone="bad">${problem}<//>`}
      ${status.data?.pause && html`<${ModelPause} reason=${status.data.pause} />`}
      <${View} path=${path} id=${id} tab=${tab} status=${status} />
    </main>`;
}

export function Shell({ onSignedOut }) {
  const [signals] = useState(() => new EventTarget());
  const connected = useStream(signals);
  return html`<${Signals.Provider} value=${signals}><${Frame} connected=${connected} onSignedOut=${onSignedOut} /><//>`;
}

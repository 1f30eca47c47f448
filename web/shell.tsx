import type { FunctionComponent, VNode } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { session } from './api.ts';
import { usd } from './format.ts';
import { IssuePage } from './issue/issue-page.tsx';
import { useCommand, useOutput, useStream } from './live.ts';
import { Button, Empty, type Link, Nav, Notice, Problem } from './parts/basics.tsx';
import { Report } from './report/report-page.tsx';
import { Board } from './views/board-page.tsx';
import { NewIssue } from './views/new-issue-page.tsx';
import { Queue } from './views/queue-page.tsx';
import { Runners, type StatusProps, slotsOf } from './views/runners-page.tsx';
import { Spend } from './views/spend-page.tsx';

/** Runners report their slots this often, and send no signal. */
const SLOTS_MS = 5000;
const THEME_KEY = 'swell-theme';
const PAGES: (Link & { View: FunctionComponent<StatusProps> })[] = [
  { path: '', name: 'Report', View: Report },
  { path: 'board', name: 'Board', View: Board },
  { path: 'queue', name: 'Queue', View: Queue },
  { path: 'runners', name: 'Runners', View: Runners },
  { path: 'spend', name: 'Spend', View: Spend },
];

export function applySavedTheme(): void {
  document.documentElement.dataset.theme = localStorage.getItem(THEME_KEY) ?? 'system';
}

/** Switching back to what the system prefers follows the system again. */
function switchTheme(): void {
  const system = matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light';
  const next = (localStorage.getItem(THEME_KEY) ?? system) === 'dark' ? 'light' : 'dark';
  if (next === system) localStorage.removeItem(THEME_KEY);
  else localStorage.setItem(THEME_KEY, next);
  applySavedTheme();
}

function useRoute(): string[] {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => {
    const follow = () => setHash(location.hash);
    addEventListener('hashchange', follow);
    follow();
    return () => removeEventListener('hashchange', follow);
  }, []);
  return hash.replace(/^#\/?/, '').split('/');
}

function View({ route: [path, id, tab], status }: StatusProps & { route: string[] }): VNode {
  if (path === 'issues' && id) return <IssuePage key={id} id={id} tab={tab} />;
  if (path === 'new') return <NewIssue />;
  const page = PAGES.find((candidate) => candidate.path === path);
  return page ? <page.View status={status} /> : <Empty title="There is no such page" text="Choose one above." />;
}

function ModelPause({ reason }: { reason: string }): VNode {
  const { send, busy, error } = useCommand();
  return (
    <Notice tone="warn" title="No agent can run" text={error ?? reason}>
      <p class="answer">
        <Button text="Resume all work" busy={busy} onClick={() => send('queue.resume', {})} />
      </p>
    </Notice>
  );
}

export function Shell({ onSignedOut }: { onSignedOut: () => void }): VNode {
  const route = useRoute();
  const [path = '', id] = route;
  const connected = useStream();
  const main = useRef<HTMLElement>(null);
  const [problem, setProblem] = useState<string | null>(null);
  const status = useOutput('dashboard.status', {}, ({ kind }) => kind === 'issue', SLOTS_MS);
  const { busy, all } = slotsOf(status.data?.runners ?? []);
  const focusPage = () => main.current?.focus({ preventScroll: true });
  const shown = useRef(`${path}/${id}`);
  // Any later, and it could take the focus from a field that is being typed in.
  useLayoutEffect(() => {
    if (shown.current === `${path}/${id}`) return;
    shown.current = `${path}/${id}`;
    focusPage();
    scrollTo(0, 0);
  }, [path, id]);
  const signOut = () => session('DELETE').then(onSignedOut, ({ message }: Error) => setProblem(message));

  return (
    <>
      <Button class="skip" text="Skip to the content" onClick={focusPage} />
      <header class="bar">
        <a class="brand" href="#/">
          <img src="/assets/icon.svg" alt="" width="24" height="24" />
          Swell
        </a>
        <Nav label="Pages" base="#" links={PAGES} current={path} />
        <div class="vitals">
          <a class="vital" href="#/runners" hidden={!status.data}>
            <b>{`${busy}/${all}`}</b> slots
          </a>
          <a class="vital" href="#/spend" hidden={!status.data}>
            <b>{usd(status.data?.todayUsd ?? 0)}</b> today
          </a>
          <span role="status" class={`pulse ${connected ? 'good' : 'warn'}`}>
            {connected ? 'Live' : 'Reconnecting'}
          </span>
          <button type="button" class="quiet theme" aria-label="Switch between light and dark" onClick={switchTheme} />
          <Button class="quiet" text="Sign out" onClick={signOut} />
        </div>
      </header>
      <main ref={main} tabIndex={-1} class={path === 'board' ? 'wide' : ''}>
        <Problem text={problem} />
        {status.data?.pause && <ModelPause reason={status.data.pause} />}
        <View route={route} status={status} />
      </main>
    </>
  );
}

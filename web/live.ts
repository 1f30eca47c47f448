import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { CommandName, InputOf, OutputOf } from '../src/commands/registry.ts';
import type { Signal } from '../src/store/signals.ts';
import { call } from './api.ts';

const GAP_MS = 400;
const RECONNECT_MS = 2000;
/** A signal can be missed. */
const LOOK_MS = 30_000;

export interface Live<Data> {
  data: Data | null;
  error: string | null;
}
type Concerns = (signal: Signal) => boolean;

const listeners = new Set<(signal?: Signal) => void>();

/** Without a signal, every view loads its data again. */
function announce(signal?: Signal): void {
  for (const listener of listeners) listener(signal);
}

export function about(id: string, kind: 'issue' | 'activity' = 'issue'): Concerns {
  return (signal) => signal.kind === kind && signal.issueId === id;
}

/** Listens only while the tab is visible, because a browser has just six connections for all tabs of a server. */
export function useStream(): boolean {
  const [connected, setConnected] = useState(true);
  useEffect(() => {
    let source: EventSource | undefined;
    let retry: ReturnType<typeof setTimeout> | undefined;
    const close = () => {
      clearTimeout(retry);
      source?.close();
    };
    const open = () => {
      close();
      if (document.hidden) return;
      source = new EventSource('/api/events');
      source.onopen = () => {
        setConnected(true);
        announce();
      };
      source.onmessage = ({ data }) => announce(JSON.parse(data));
      source.onerror = () => {
        close();
        setConnected(false);
        retry = setTimeout(open, RECONNECT_MS);
      };
    };
    open();
    document.addEventListener('visibilitychange', open);
    return () => {
      close();
      document.removeEventListener('visibilitychange', open);
    };
  }, []);
  return connected;
}

/** An element loses the focus when it moves, as a card does between columns. Its id finds it again. */
function useKeptFocus(): () => void {
  const focused = useRef<string | undefined>(undefined);
  useLayoutEffect(() => {
    const id = focused.current;
    focused.current = undefined;
    if (!id || document.activeElement !== document.body) return;
    (document.getElementById(id) ?? document.querySelector('main'))?.focus({ preventScroll: true });
  });
  return () => {
    focused.current = document.activeElement?.id;
  };
}

/** What `read` gives, read again at each signal that `concerns` it. The old data stays until the new is here. */
export function useLive<Data>(
  key: string,
  read: () => Promise<Data>,
  concerns: Concerns,
  lookMs = LOOK_MS,
): Live<Data> {
  const [result, setResult] = useState<Live<Data>>({ data: null, error: null });
  const noteFocus = useKeptFocus();
  useEffect(() => {
    const state = { ended: false, loading: false, stale: false };
    const load = async () => {
      state.stale = true;
      if (state.loading) return;
      state.loading = true;
      while (state.stale && !state.ended) {
        state.stale = false;
        const next = await read().then(
          (data) => ({ data, error: null }),
          (error: Error) => ({ error: error.message }),
        );
        if (state.ended) return;
        noteFocus();
        setResult((last) => ({ ...last, ...next }));
        await new Promise((resolve) => setTimeout(resolve, GAP_MS));
      }
      state.loading = false;
    };
    const hear = (signal?: Signal) => (!signal || concerns(signal)) && load();
    const timer = setInterval(() => document.hidden || load(), lookMs);
    listeners.add(hear);
    load();
    return () => {
      state.ended = true;
      clearInterval(timer);
      listeners.delete(hear);
    };
  }, [key]);
  return result;
}

export function useOutput<Name extends CommandName>(
  name: Name,
  input: InputOf<Name>,
  concerns: Concerns,
  lookMs?: number,
): Live<OutputOf<Name>> {
  return useLive(JSON.stringify([name, input]), () => call(name, input), concerns, lookMs);
}

interface Sender {
  /** Does something that changes the data, one thing at a time. It gives null if that failed, and sets `error`. */
  attempt<Value>(act: () => Promise<Value>): Promise<Value | null>;
  send<Name extends CommandName>(name: Name, input: InputOf<Name>): Promise<OutputOf<Name> | null>;
  busy: boolean;
  error: string | null;
}

export function useCommand(): Sender {
  const [{ busy, error }, setState] = useState<Pick<Sender, 'busy' | 'error'>>({ busy: false, error: null });
  const attempt: Sender['attempt'] = async (act) => {
    if (busy) return null;
    setState({ busy: true, error: null });
    const { value, failure } = await act().then(
      (value) => ({ value, failure: null }),
      ({ message }: Error) => ({ value: null, failure: message }),
    );
    setState({ busy: false, error: failure });
    announce();
    return value;
  };
  return { attempt, send: (name, input) => attempt(() => call(name, input)), busy, error };
}

export function useNow(everyMs: number): number {
  const [, tick] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => tick(Date.now()), everyMs);
    return () => clearInterval(timer);
  }, [everyMs]);
  return Date.now();
}

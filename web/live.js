import { createContext } from 'preact';
import { useContext, useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { call } from './api.js';

const GAP_MS = 400;
const RECONNECT_MS = 2000;
/** A signal can be missed. */
const LOOK_MS = 30_000;

export const Signals = createContext(null);

/** Has every view load its data again. */
export function refresh(signals) {
  signals.dispatchEvent(new CustomEvent('signal', { detail: null }));
}

/** Listens only while the tab is visible, because a browser has just six connections for all tabs of a server. */
export function useStream(signals) {
  const [connected, setConnected] = useState(true);
  useEffect(() => {
    let source;
    let retry;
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
        refresh(signals);
      };
      source.onmessage = ({ data }) => signals.dispatchEvent(new CustomEvent('signal', { detail: JSON.parse(data) }));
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
  }, [signals]);
  return connected;
}

/** An element loses the focus when it moves, as a card does between columns. Its id finds it again. */
function useKeptFocus() {
  const focused = useRef(null);
  useLayoutEffect(() => {
    const id = focused.current;
    focused.current = null;
    if (!id || document.activeElement !== document.body) return;
    (document.getElementById(id) ?? document.querySelector('main')).focus({ preventScroll: true });
  });
  return () => {
    focused.current = document.activeElement?.id;
  };
}

/** What `read` gives, read again at each signal that `concerns` it. The old data stays until the new is here. */
export function useLive(key, read, concerns, lookMs = LOOK_MS) {
  const signals = useContext(Signals);
  const [result, setResult] = useState({ data: null, error: null });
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
          (error) => ({ error: error.message }),
        );
        if (state.ended) return;
        noteFocus();
        setResult((last) => ({ ...last, ...next }));
        await new Promise((resolve) => setTimeout(resolve, GAP_MS));
      }
      state.loading = false;
    };
    const hear = ({ detail }) => (detail === null || concerns(detail)) && load();
    const timer = setInterval(() => document.hidden || load(), lookMs);
    signals.addEventListener('signal', hear);
    load();
    return () => {
      state.ended = true;
      clearInterval(timer);
      signals.removeEventListener('signal', hear);
    };
  }, [key]);
  return result;
}

export function useAction(action, input, concerns, lookMs) {
  return useLive(JSON.stringify([action, input]), () => call(action, input), concerns, lookMs);
}

/** `send` runs an action that changes something, one at a time, and says whether it worked. */
export function useOrder() {
  const signals = useContext(Signals);
  const [{ busy, error }, setState] = useState({ busy: false, error: null });
  const send = async (action, input) => {
    if (busy) return false;
    setState({ busy: true, error: null });
    const failure = await call(action, input).then(
      () => null,
      ({ message }) => message,
    );
    setState({ busy: false, error: failure });
    refresh(signals);
    return failure === null;
  };
  return { send, busy, error };
}

export function useNow(everyMs) {
  const [, tick] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => tick(Date.now()), everyMs);
    return () => clearInterval(timer);
  }, [everyMs]);
  return Date.now();
}

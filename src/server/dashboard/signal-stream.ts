import type { ServerResponse } from 'node:http';
import type { Store } from '../../store/store.ts';

const HEARTBEAT_MS = 15_000;
const MOST_UNREAD_BYTES = 1_000_000;

/** Passes the store's signals on as server-sent events, for as long as the listener is allowed to hear them. */
export function streamSignals(store: Store, response: ServerResponse, isAllowed: () => Promise<boolean>): void {
  if (response.destroyed) return;
  response.writeHead(200, {
    'content-type': 'text/event-stream',
    'cache-control': 'no-store',
    'x-accel-buffering': 'no',
  });
  const send = (line: string): void => {
    // A listener that reads nothing is cut off, and catches up when it connects again.
    if (response.writableLength > MOST_UNREAD_BYTES) response.destroy();
    else response.write(`${line}\n\n`);
  };
  send('retry: 2000');
  const unsubscribe = store.subscribe((signal) => signal.kind !== 'jobs' && send(`data: ${JSON.stringify(signal)}`));
  const heartbeat = setInterval(async () => {
    if (await isAllowed().catch(() => false)) send(': still here');
    else response.destroy();
  }, HEARTBEAT_MS);
  response.once('close', () => {
    clearInterval(heartbeat);
    unsubscribe();
  });
}

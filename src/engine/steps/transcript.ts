import { messageOf } from '../../../schemas/errors.ts';
import { type ActivityLine, saveActivity } from '../../store/agent-runs.ts';
import type { StepContext } from './step-context.ts';

const FLUSH_MS = 500;
const LINE_CHARS = 2000;
const LINES_PER_RUN = 2000;

export interface Transcript {
  add(line: { kind: string; text: string }): void;
  close(): Promise<void>;
}

/** Stores what an agent says and does, in batches and within a bound. */
export function openTranscript({ store, secrets, issue, log }: StepContext, runId: string): Transcript {
  let waiting: ActivityLine[] = [];
  let count = 0;
  let saving = Promise.resolve();
  const flush = (): Promise<void> => {
    const lines = waiting;
    waiting = [];
    if (lines.length === 0) return saving;
    saving = saving
      .then(() => saveActivity(store.db, issue.id, runId, lines))
      .catch((error: unknown) => log.warn({ reason: messageOf(error) }, 'A part of a transcript was not stored'));
    return saving;
  };
  const timer = setInterval(flush, FLUSH_MS);
  return {
    add({ kind, text }) {
      if (++count > LINES_PER_RUN) return;
      // Cut wide before redacting, so that no secret is cut in half and missed.
      const kept = secrets.redact(text.slice(0, 5 * LINE_CHARS)).slice(0, LINE_CHARS);
      waiting.push({ at: Date.now(), kind, text: count < LINES_PER_RUN ? kept : 'The rest of this run is not kept.' });
    },
    close() {
      clearInterval(timer);
      return flush();
    },
  };
}

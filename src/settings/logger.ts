import pino, { type DestinationStream, type Logger } from 'pino';
import type { Secrets } from './secrets.ts';

export type { Logger };

interface LoggerOptions {
  level: string;
  secrets: Secrets;
  destination?: DestinationStream;
}

/** Logs go to standard error, because standard output carries results. */
export function createLogger({ level, secrets, destination }: LoggerOptions): Logger {
  return pino(
    { level, hooks: { streamWrite: (line) => secrets.redact(line) } },
    destination ?? pino.destination({ fd: 2, sync: true }),
  );
}

import { EXIT, Terminal, typed } from '../commands/terminal.ts';
import { readSettings } from '../settings/read-settings.ts';
import { Client } from './command-client.ts';
import { ProgressDisplay } from './progress.ts';

export interface Session {
  client: Client;
  terminal: Terminal;
  display: ProgressDisplay;
  /** The issue that an interruption would leave unfinished. */
  following?: string;
}

interface SessionOptions {
  json?: boolean;
  /** The run is unattended, so a question does not wait on a pipe that stays silent. */
  yes?: boolean;
  /** The work is on this machine's files, so `SWELL_URL` does not apply. */
  local?: boolean;
  /** Further files that the sandbox keeps from the agent. */
  hidden?: string[];
  /** What to tell a person who interrupts it, in place of how a run continues. */
  afterInterrupt?: string;
}

/** Runs one command against Swell's data, and leaves everything in order, also after Ctrl-C. */
export async function withSession(
  options: SessionOptions,
  command: (session: Session) => Promise<number>,
): Promise<number> {
  const settings = readSettings();
  settings.secretFiles.push(...(options.hidden ?? []));
  const terminal = new Terminal(options.json ?? false, { unattended: options.yes });
  const display = new ProgressDisplay(terminal);
  const client = new Client(options.local ? { ...settings, serverUrl: null } : settings, (doing) =>
    display.announce(doing),
  );
  const session: Session = { client, terminal, display };
  const interrupted = new Promise<number>((resolve) => {
    const stop = (): void => {
      display.pause();
      const next = session.following
        ? `\`swell run --resume ${session.following}\` continues.`
        : '`swell status` shows what is left.';
      const rest = client.worksHere ? `Nothing finished is lost: ${next}` : 'The server carries on.';
      terminal.warn(`\nInterrupted. ${typed(options.afterInterrupt ?? rest)}`);
      resolve(EXIT.interrupted);
    };
    process.once('SIGINT', stop).once('SIGTERM', stop);
  });
  try {
    return await Promise.race([command(session), interrupted]);
  } finally {
    display.pause();
    terminal.close();
    await client.close();
  }
}

import { Writable } from 'node:stream';
import type { Settings } from '../../schemas/settings.ts';
import { runCommand } from '../commands/catalogue.ts';
import type { CommandContext } from '../commands/command.ts';
import type { Runner } from '../engine/worker/runner.ts';
import { openServices } from '../main.ts';
import { printable } from '../render/terminal-table.ts';
import { answerCommand } from '../server/api.ts';
import { createLogger } from '../settings/logger.ts';
import { secretsOf } from '../settings/read.ts';
import { EVERY_QUEUE, setPause } from '../store/queues.ts';

export interface Engine {
  attended: ReadonlySet<string>;
  call(name: string, input: unknown): Promise<unknown>;
  close(): Promise<void>;
}

/** A person at a terminal gets the words of a warning, and not its JSON. */
function plainWarnings(): Writable {
  return new Writable({
    write(line, _encoding, done) {
      const { msg, reason, err } = JSON.parse(String(line));
      process.stderr.write(`${printable([msg, reason ?? err?.message].filter(Boolean).join(': '))}\n`);
      done();
    },
  });
}

/** Swell inside one command. It starts a runner only when an action needs one, and only for that action's issues. */
export async function openEngine(settings: Settings): Promise<Engine> {
  const secrets = secretsOf(settings);
  const verbose = ['debug', 'trace'].includes(settings.logLevel);
  const log = createLogger(
    verbose ? { level: settings.logLevel, secrets } : { level: 'warn', secrets, destination: plainWarnings() },
  );
  const services = await openServices(settings, secrets, log);
  const only = new Set<string>();
  let starting: Promise<Runner> | null = null;

  const startRunner = async (): Promise<Runner> => {
    const { Runner } = await import('../engine/worker/runner.ts');
    // The key may have been changed since it was refused.
    await setPause(services.store.db, EVERY_QUEUE, null);
    return Runner.start(services, { sandbox: 'auto', only });
  };
  const context: CommandContext = {
    ...services,
    async attend(issueId) {
      starting ??= startRunner();
      const runner = await starting;
      if (issueId) only.add(issueId);
      runner.wake();
    },
  };
  services.store.lock?.answer((request, response) => void answerCommand(context, request, response));

  return {
    attended: only,
    call: (name, input) => runCommand(context, name, input),
    async close() {
      const runner = await starting?.catch(() => null);
      runner?.interrupt();
      await runner?.drain();
      await services.store.close();
    },
  };
}

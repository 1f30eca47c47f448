import { InputError, isTransient } from '../schemas/errors.ts';
import type { SlashPlace } from '../src/commands/command.ts';
import { runSlashCommand, type SlashCommand } from '../src/commands/slash.ts';
import { type Context, say } from '../src/engine/deliveries/context.ts';
import { type Reactable, react } from '../src/github/issue-comments.ts';
import { refusalText } from '../src/render/replies.ts';

const UNEXPECTED = "Swell met an error of its own here. The server's log has the details.";

/** Tells a maintainer why their request came to nothing. An error that may pass is left for the retry. */
export async function answeringFailure(context: Context, number: number, work: () => Promise<void>): Promise<void> {
  try {
    await work();
  } catch (error) {
    if (isTransient(error) || !(await context.isMaintainer(context.sender))) throw error;
    const expected = error instanceof InputError;
    if (!expected) context.services.log.error({ err: error, key: context.key }, 'A request could not be carried out');
    await say(context, number, refusalText(expected ? error.message : UNEXPECTED));
  }
}

/** An outsider gets not even a reaction, so that nobody can make Swell write at will. */
export async function runCommands(
  context: Context,
  commands: SlashCommand[],
  place: SlashPlace,
  receipt: Reactable | null,
): Promise<void> {
  if (commands.length === 0 || !(await context.isMaintainer(context.sender))) return;
  for (const [index, command] of commands.entries()) {
    const own = { ...context, key: `${context.key}/${index}` };
    await answeringFailure(own, place.subject.number, () => runSlashCommand(own, command, place));
  }
  const understood = commands.some(({ name }) => name !== 'invalid');
  if (receipt) await react(context.client, receipt, understood ? 'eyes' : 'confused');
}

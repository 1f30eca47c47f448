import { join } from 'node:path';
import { InputError } from '../../schemas/errors.ts';
import type { Issue } from '../../schemas/issue.ts';
import { checkInput, type Entry } from '../commands/catalogue.ts';
import type { InputOf, OutputOf } from '../commands/registry.ts';
import type { Steered } from '../commands/selection.ts';
import { readSettings } from '../settings/read.ts';
import { save } from './convert.ts';
import type { Session } from './follow.ts';
import { issueLine } from './issue-text.ts';
import { type Input, withLocalInput } from './local-input.ts';
import { isSteered, outputText } from './output-text.ts';
import { withSession } from './session.ts';
import { settle } from './settle.ts';
import { EXIT, printable } from './terminal.ts';

const MOVING = ['planning', 'queued', 'executing', 'verifying'];

interface Options {
  json?: boolean;
  yes?: boolean;
  out?: string;
}

/** Gives the input with the very issue that was shown. */
async function confirmed({ client, terminal }: Session, input: Input): Promise<Input> {
  const issue = await client.call('issue.show', input as InputOf<'issue.show'>);
  const reply = await terminal.ask(`${issueLine(issue)}\nDelete it? [y/N]`);
  if (/^y(es)?$/i.test(reply ?? '')) return { ...input, id: issue.id };
  throw new InputError(`Nothing was deleted.${reply === null ? ' To delete without being asked, add --yes.' : ''}`);
}

async function giveFiles({ terminal }: Session, { files }: OutputOf<'issue.export'>, out?: string): Promise<void> {
  if (out !== undefined) {
    await save(files, out);
    const paths = files.map(({ path }) => join(out, path));
    return terminal.result({ paths }, paths.join('\n'));
  }
  if (terminal.json) return terminal.result({ files }, '');
  const isFolder = files.some(({ path }) => path.includes('/'));
  const text = isFolder
    ? `${JSON.stringify(
        files.map((file) => JSON.parse(file.text)),
        null,
        2,
      )}\n`
    : (files[0]?.text ?? '');
  // A file that is piped away must read back as it was written.
  process.stdout.write(process.stdout.isTTY ? printable(text) : text);
}

/** The same issues, as they are after the work that was followed. */
async function refreshed({ client }: Session, output: Steered): Promise<Steered> {
  const issues: Steered['issues'] = [];
  for (const summary of output.issues) {
    const { state, cost_usd, updated_at } = await client.call('issue.show', { id: summary.id });
    issues.push({ ...summary, state, cost_usd, updated_at });
  }
  return { ...output, issues };
}

/** Whether an order led to work that this process did not do. */
function needsServer(name: Entry['name'], output: unknown, followed: Issue[]): boolean {
  const isLeft = (id: string): boolean => !followed.some((issue) => issue.id === id);
  if (name === 'queue.resume') {
    const items = (output as OutputOf<typeof name>).queues.flatMap((queue) => queue.items);
    return items.some(({ id, stage }) => stage === 'waiting' && isLeft(id));
  }
  const issues = isSteered(output) ? output.issues : [];
  return issues.some(({ id, number, state }) => isLeft(id) && (number !== null || MOVING.includes(state)));
}

function exitCodeAfter(followed: Issue[], output: unknown): number {
  const failed = followed.some(({ state }) => state === 'failed') || (isSteered(output) && output.refused.length > 0);
  if (failed) return EXIT.failed;
  const waits = followed.some(
    ({ state, suspension }) => state === 'needs-input' || (suspension && suspension.cause !== 'person'),
  );
  return waits ? EXIT.waiting : EXIT.done;
}

/** Runs one action for a person at a terminal, and gives the exit code. */
export async function perform(entry: Entry, given: Input, options: Options): Promise<number> {
  const { name, action } = entry;
  let input = await withLocalInput(readSettings(), entry, given);
  // Said before the database is opened, which takes seconds.
  checkInput(entry, input);
  return withSession(options, async (session) => {
    const { client, terminal } = session;
    if (action.effect === 'delete' && !options.yes) input = await confirmed(session, input);
    let output: unknown = await client.call(name, input as never);
    if (name === 'issue.export') {
      await giveFiles(session, output as OutputOf<typeof name>, options.out);
      return EXIT.done;
    }
    const followed = await settle(session);
    if (followed.length > 0 && isSteered(output)) output = await refreshed(session, output);
    else if (followed.length > 0 && name === 'queue.resume') output = await client.call('queue.show', input);
    terminal.result(output, outputText(name, output));
    if (client.worksHere && needsServer(name, output, followed)) {
      terminal.warn('This is stored. `swell serve` acts on it: at once if it is running, and else when it starts.');
    }
    return exitCodeAfter(followed, output);
  });
}

import { setTimeout as delay } from 'node:timers/promises';
import { InputError } from '../../schemas/errors.ts';
import type { Issue } from '../../schemas/issue.ts';
import type { Entry, Input } from '../commands/catalogue.ts';
import type { Applied } from '../commands/issue-command.ts';
import { issueLine } from '../commands/issue-terminal-text.ts';
import { completeInput } from '../commands/local-input.ts';
import { patience } from '../commands/patience.ts';
import type { InputOf, OutputOf } from '../commands/registry.ts';
import { EXIT, typed, YES } from '../commands/terminal.ts';
import { askedText, proposalText } from '../render/terminal-run.ts';
import { readSettings } from '../settings/read-settings.ts';
import { reportTerminalText } from '../workflows/report-text.ts';
import { summaryOf } from './follow.ts';
import { type Session, withSession } from './session.ts';

const MOVING = ['planning', 'queued', 'executing', 'verifying', 'waiting'];

const LOOK_MS = 300;

/** What the issue waits for a person to read. */
function offerText(issue: Issue): string {
  if (issue.state === 'planned')
    return issue.workflowReport ? reportTerminalText(issue.workflowReport) : proposalText(issue, typed);
  return askedText(issue.questions, issue.execution?.tasks ?? []);
}

/** Stays until the work that this process took up has come to rest, since it would stop with the process. */
async function settle(session: Session): Promise<Issue[]> {
  const { client, terminal, display } = session;
  const sitsOut = patience(terminal);
  let ids = await client.attended();
  if (ids.length === 1) session.following = ids[0];
  while (ids.length > 0) {
    const { issues, costUsd, moving, modelPause } = await client.call('run.watch', { ids });
    display.update(issues, costUsd);
    if (issues.filter(sitsOut).length === 0 && !moving) {
      display.pause();
      for (const issue of issues) {
        const summary = summaryOf(await client.call('run.follow', { id: issue.id }), display.elapsedMs);
        terminal.say(`${offerText(issue)}${summary}\n`);
      }
      if (modelPause) terminal.warn(typed('No agent runs for now. `swell queue resume` tries the model again.'));
      return issues;
    }
    ids = issues.map(({ id }) => id);
    await delay(LOOK_MS);
  }
  return [];
}

/** Shows a call that takes long, with the cost of the issue for which this process has started agents. */
async function shown({ client, display }: Session, doing: string, call: Promise<unknown>): Promise<unknown> {
  display.announce(doing);
  const ended = call.then(() => true);
  try {
    while (!(await Promise.race([ended, delay(LOOK_MS, false)]))) {
      const [id] = await client.attended();
      if (id) display.costUsd = (await client.call('run.follow', { id })).spend.totalUsd;
    }
    return await call;
  } finally {
    display.pause();
  }
}

function isApplied(output: unknown): output is Applied {
  return typeof output === 'object' && output !== null && 'refused' in output && 'issues' in output;
}

/** Gives the input with the very issue that was shown. */
async function confirmed({ client, terminal }: Session, input: Input): Promise<Input> {
  const issue = await client.call('issue.show', input as InputOf<'issue.show'>);
  const reply = await terminal.ask(`${issueLine(issue)}\nDelete it? [y/N]`);
  if (YES.test(reply ?? '')) return { ...input, id: issue.id };
  throw new InputError(`Nothing was deleted.${reply === null ? ' To delete without being asked, add --yes.' : ''}`);
}

/** The same issues, as they are after the work that was followed. */
async function refreshed({ client }: Session, output: Applied): Promise<Applied> {
  const issues: Applied['issues'] = [];
  for (const summary of output.issues) {
    const { state, cost_usd, updated_at } = await client.call('issue.show', { id: summary.id });
    issues.push({ ...summary, state, cost_usd, updated_at });
  }
  return { ...output, issues };
}

/** Whether a command led to work that this process did not do. */
function needsServer(name: Entry['name'], output: unknown, followed: Issue[]): boolean {
  const isLeft = (id: string): boolean => !followed.some((issue) => issue.id === id);
  if (name === 'queue.merge') return true;
  if (name === 'queue.resume') {
    const items = (output as OutputOf<typeof name>).queues.flatMap((queue) => queue.items);
    return items.some(({ id, stage }) => stage === 'waiting' && isLeft(id));
  }
  const issues = isApplied(output) ? output.issues : [];
  return issues.some(({ id, number, state }) => isLeft(id) && (number !== null || MOVING.includes(state)));
}

function exitCodeAfter(followed: Issue[]): number {
  if (followed.some(({ state }) => state === 'failed')) return EXIT.failed;
  const waits = followed.some(
    ({ state, suspension }) => state === 'needs-input' || (suspension && suspension.cause !== 'person'),
  );
  return waits ? EXIT.waiting : EXIT.done;
}

/** Runs one command for a person at a terminal, and gives the exit code. */
export async function perform(entry: Entry, given: Input, flags: Input): Promise<number> {
  const { name, command } = entry;
  const { cli = {} } = command;
  let input = await completeInput(readSettings(), entry, given);
  return withSession({ json: flags.json === true, yes: flags.yes === true, local: cli.local }, async (session) => {
    const { client, terminal } = session;
    const call = (sent: Input): Promise<unknown> => {
      const called = client.call(name, sent as never);
      return cli.doing ? shown(session, cli.doing, called) : called;
    };
    if (command.permission === 'delete' && !flags.yes) input = await confirmed(session, input);
    if (cli.perform) return cli.perform({ terminal, flags, call }, input);
    let output = await call(input);
    const followed = await settle(session);
    if (followed.length > 0 && isApplied(output)) output = await refreshed(session, output);
    else if (followed.length > 0 && name === 'queue.resume') output = await client.call('queue.show', input);
    terminal.result(output, cli.text?.(output) ?? JSON.stringify(output, null, 2));
    if (client.worksHere && needsServer(name, output, followed)) {
      terminal.warn(
        typed('This is stored. `swell serve` acts on it: at once if it is running, and else when it starts.'),
      );
    }
    return cli.exitCode?.(output) || exitCodeAfter(followed);
  });
}

import { InputError } from '../../schemas/errors.ts';
import type { Issue } from '../../schemas/issue.ts';
import { register, send, snapshotOf } from '../engine/deliveries/context.ts';
import { readPull } from '../github/pulls.ts';
import { required } from '../intake/command-arguments.ts';
import { defineSlashCommand, type SlashContext } from './command.ts';
import { findSubject, issueSlash, loadSnapshot } from './issue-command.ts';

/** A question starts no work, so a subject that is new to Swell is only registered. */
async function registerSubject(context: SlashContext): Promise<Issue> {
  const { subject, at } = context;
  const { number, url, isPull } = subject;
  if (isPull && (await readPull(context.client, number))?.fromFork) {
    throw new InputError('This pull request comes from a fork, whose code Swell does not run. Ask on an issue.');
  }
  return register(context, { number, url, snapshot: await snapshotOf(context, subject, at), adopted: isPull });
}

export const ask = defineSlashCommand({
  usage: 'ask TEXT',
  summary: 'Get an answer from the code, with no change',
  read: (argument) => ({ text: required(argument.trim(), 'Put the question after the command.') }),
  async run(context, { text }) {
    const { key, subject } = context;
    const known = await findSubject(context);
    const snapshot = known?.phase === 'registered' ? await loadSnapshot(context) : null;
    const event = { type: 'ask', key, text, thread: subject.number, onPull: subject.isPull, snapshot } as const;
    const { refusal } = await send(context, known ?? (await registerSubject(context)), event);
    if (refusal) throw new InputError(refusal);
    return null;
  },
});

export const amend = {
  slash: issueSlash({
    usage: 'amend TASK TEXT',
    summary: "Change a task's criteria or files without planning again",
    read(argument) {
      const [, task, text] = /^`?([^\s`]+?)`?[:,]?\s+([\s\S]+)$/.exec(argument.trim()) ?? [];
      return { task: required(task, 'Name the task, then say what to change.'), text: text ?? '' };
    },
    event: (wish, _, { key, subject }) => ({ type: 'amend', key, thread: subject.number, ...wish }),
  }),
};

import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';
import type { IssueCommand } from '../../schemas/event.ts';
import type { Issue } from '../../schemas/issue.ts';
import type { Reply } from '../domain/inquiries.ts';
import { fetchSnapshot, register, send } from '../engine/deliveries/context.ts';
import { readPull } from '../github/pulls-api.ts';
import { required } from '../intake/command-arguments.ts';
import { liveRunners } from '../store/runners.ts';
import { type CommandContext, defineCommand, type SlashContext } from './command.ts';
import { ONE_ISSUE } from './input-fields.ts';
import { type Applied, findSubject, issueSlash, loadSnapshot } from './issue-command.ts';
import { loadSummaries } from './issue-json.ts';
import { attendTo, issueByRef, nextChange, sendAsOperator } from './lookup.ts';
import { EXIT } from './terminal.ts';

/** A question starts no work, so a subject that is new to Swell is only registered. */
async function registerSubject(context: SlashContext): Promise<Issue> {
  const { subject, at } = context;
  const { number, url, isPull } = subject;
  if (isPull && (await readPull(context.client, number))?.fromFork) {
    throw new InputError('This pull request comes from a fork, whose code Swell does not run. Ask on an issue.');
  }
  return register(context, { number, url, snapshot: await fetchSnapshot(context, subject, at), adopted: isPull });
}

/** Sends the operator's inquiry, and waits for its reply. */
async function inquire(
  context: CommandContext,
  { id, number }: Issue,
  event: Extract<IssueCommand, { type: 'ask' | 'amend' }>,
): Promise<Reply> {
  for (let issue = await sendAsOperator(context, id, event); ; issue = await nextChange(context, issue)) {
    const inquiry = issue.inquiries.find(({ key }) => key === event.key);
    if (!inquiry) throw new InputError(`The work on ${id} was cancelled before there was a reply. Ask again.`);
    if (inquiry.reply?.kind === 'failed') throw new InputError(inquiry.reply.text);
    if (inquiry.reply) return inquiry.reply;
    if (number !== null && (await liveRunners(context.store.db)).length === 0) {
      throw new InputError(
        `This is stored, but only \`swell serve\` works on an issue on GitHub. Start it, and \`swell issue show ${id}\` will have the reply.`,
      );
    }
  }
}

export const ask = defineCommand({
  summary: "Get an answer from the code, an issue's change included, and change nothing",
  permission: 'write',
  input: z.strictObject({ ...ONE_ISSUE, text: z.string().trim().min(1).describe('The question') }),
  async run(context, { text, ...ref }): Promise<{ id: string; answer: string }> {
    const issue = await issueByRef(context, ref);
    await attendTo(context, [issue]);
    // The operator's question is not posted, and so neither is the answer.
    const event = { type: 'ask', key: randomUUID(), text, thread: null, onPull: false, snapshot: null } as const;
    return { id: issue.id, answer: (await inquire(context, issue, event)).text };
  },
  cli: {
    operands: ['id', 'text...'],
    doing: 'Looking for the answer',
    // However the work itself stands, an answer is a success.
    async perform({ terminal, call }, input) {
      const output = await call(input);
      terminal.result(output, output.answer);
      return EXIT.done;
    },
  },
  mcp: true,
  slash: {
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
  },
});

const AMEND = "Change a task's criteria or files without planning again";

export const amend = defineCommand({
  summary: AMEND,
  permission: 'write',
  input: z.strictObject({
    ...ONE_ISSUE,
    task: z.string().trim().min(1).describe("A task's id"),
    text: z.string().trim().optional().describe('What to change, in words'),
    command: z.string().trim().optional().describe("A criterion's new command, in place of words"),
    criterion: z.int().min(1).optional().describe('The number of that criterion, where the task has several'),
  }),
  async run(context, { task, text, command, criterion, ...ref }): Promise<Applied & { changes: string }> {
    if (Boolean(text) === Boolean(command) || (criterion && !command)) {
      throw new InputError('Either say in words what to change, or give --command, with --criterion if needed.');
    }
    const issue = await issueByRef(context, ref);
    await attendTo(context, [issue]);
    const wish = text || `${criterion ? `criterion ${criterion}: ` : ''}\`\`\`\n${command}\n\`\`\``;
    const event = { type: 'amend', key: randomUUID(), task, text: wish, thread: issue.number } as const;
    const reply = await inquire(context, issue, event);
    return { issues: await loadSummaries(context.store.db, [issue.id]), refused: [], changes: reply.text };
  },
  cli: {
    operands: ['id', 'task', 'text...'],
    doing: 'Amending the task',
    text: ({ changes }) => `The task was amended:\n${changes}`,
  },
  mcp: true,
  slash: issueSlash({
    usage: 'amend TASK TEXT',
    summary: AMEND,
    read(argument) {
      const [, task, text] = /^`?([^\s`]+?)`?[:,]?\s+([\s\S]+)$/.exec(argument.trim()) ?? [];
      return { task: required(task, 'Name the task, then say what to change.'), text: text ?? '' };
    },
    event: (wish, _, { key, subject }) => ({ type: 'amend', key, thread: subject.number, ...wish }),
  }),
});

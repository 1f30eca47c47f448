import { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';
import type { IssueState } from '../../schemas/issue.ts';
import { itsStateIs } from '../../schemas/state-names.ts';
import { openQuestion } from '../domain/tasks.ts';
import { counted, firstLine, readArguments, required } from '../intake/command-arguments.ts';
import { ONE_ISSUE, oneOrAll } from './input-fields.ts';
import { defineIssueCommand, issueSlash, loadSnapshot } from './issue-command.ts';

const UNDER_WAY: IssueState[] = ['planning', 'needs-input', 'planned', 'queued', 'executing', 'verifying', 'waiting'];

export const plan = {
  ...defineIssueCommand({
    summary: 'Plan an issue, or plan it again with guidance',
    input: z.strictObject({
      ...oneOrAll('registered'),
      guidance: z.string().trim().default('').describe('What the planner should heed'),
      from: z.string().min(1).optional().describe('Take the plan from this committed file of the repository'),
      auto: z.boolean().default(false).describe('Approve the recommended solution unseen, and run it'),
    }),
    operands: ['guidance...'],
    states: ['registered'],
    needsRunner: true,
    event: ({ guidance, from = null, auto }) => ({ type: 'plan', snapshot: null, request: { guidance, from, auto } }),
  }),
  slash: issueSlash({
    usage: 'plan [guidance] [--from PATH [--supplement]]',
    summary: 'Plan, plan again with guidance, or take the plan from a file',
    alias: '/issue:plan',
    reach: 'new',
    read(argument) {
      const { flags, text } = readArguments(argument, { from: 'value', supplement: 'switch', yes: 'switch' });
      const supplement = flags.has('supplement');
      const named = supplement || flags.has('from');
      const from = named ? required(flags.get('from'), 'Name the plan file after `--from`.') : null;
      return { guidance: text, from, supplement, auto: flags.has('yes') };
    },
    starts: ({ guidance, from, auto }) => (guidance || from || auto ? null : 'plan'),
    event: async (request, _, context) => ({ type: 'plan', snapshot: await loadSnapshot(context), request }),
  }),
};

export const approve = defineIssueCommand({
  summary: 'Approve a solution and queue it, or pass a checkpoint',
  input: z.strictObject({
    ...oneOrAll('planned'),
    solution: z.int().min(1).optional().describe('Its number; default: the recommended one'),
    choice: z.string().optional().describe('After `clean`: categories and a risk. After `discover`: the findings'),
    seen_at: z.iso.datetime().optional().describe('When the plan was read; a newer one is then not approved'),
  }),
  operands: ['solution'],
  states: ['planned'],
  needsRunner: true,
  event({ solution = null, choice, seen_at }, { seenAt }) {
    return { type: 'approve', solution, choice, seenAt: seen_at ? Date.parse(seen_at) : seenAt };
  },
  slash: {
    usage: 'approve [N]',
    summary: 'Start solution N (default: the recommended one), or pass a checkpoint',
    reach: 'open',
    read(argument) {
      const choice = firstLine(argument);
      const number = /^(?:(?:solution|option|plan)\s*)?#?(-?\d+)/i.exec(choice)?.[1];
      return { solution: number ? counted(number, 'Solutions are numbered from 1.') : undefined, choice };
    },
  },
});

export const run = {
  slash: issueSlash({
    usage: 'run [guidance]',
    summary: 'Plan and approve in one; only approve where a plan is waiting',
    alias: '/issue:execute',
    reach: 'new',
    read: (argument) => ({ guidance: readArguments(argument, { yes: 'switch' }).text }),
    starts: ({ guidance }) => (guidance ? null : 'auto'),
    async event({ guidance }, { seenAt }, context) {
      return { type: 'run', snapshot: await loadSnapshot(context), guidance, seenAt };
    },
  }),
};

export const answer = defineIssueCommand({
  summary: "Answer the planner's or a blocked agent's question",
  input: z.strictObject({ ...ONE_ISSUE, text: z.string().trim().min(1).describe('The answer') }),
  operands: ['text...'],
  needsRunner: true,
  event({ text }, { issue }) {
    if (openQuestion(issue) !== null) return { type: 'reply', text, maintainer: true };
    throw new InputError(`${issue.id} has no open question: ${itsStateIs(issue.state)}. \`plan\` takes guidance.`);
  },
});

export const pause = defineIssueCommand({
  summary: 'Start nothing new for an issue; what runs may finish',
  input: z.strictObject(oneOrAll('unfinished')),
  states: UNDER_WAY,
  needsRunner: false,
  event: () => ({ type: 'pause' }),
  slash: { usage: 'pause', summary: 'Hold the work, and keep what is finished' },
});

export const resume = defineIssueCommand({
  summary: 'Continue a paused or waiting issue from what is finished',
  input: z.strictObject(oneOrAll('paused or waiting')),
  states: ['paused', 'waiting'],
  needsRunner: true,
  event: () => ({ type: 'resume' }),
  slash: { usage: 'resume', summary: 'Continue after a pause' },
});

export const cancel = defineIssueCommand({
  summary: 'End the work on an issue now; `retry` takes it up again',
  input: z.strictObject(oneOrAll('unfinished')),
  states: [...UNDER_WAY, 'paused'],
  needsRunner: false,
  event: (_, { sender }) => ({ type: 'cancel', reason: `Cancelled by ${sender}.` }),
  slash: { usage: 'cancel', summary: 'Stop the work and end its processes' },
});

export const retry = defineIssueCommand({
  summary: 'Run again what failed or was cancelled, and keep what was accepted',
  input: z.strictObject({
    ...oneOrAll('failed'),
    hint: z.string().trim().optional().describe('What the agent should know this time'),
  }),
  operands: ['hint...'],
  states: ['failed'],
  needsRunner: true,
  event: ({ hint }) => ({ type: 'retry', hint: hint || undefined }),
  slash: {
    usage: 'retry [hint]',
    summary: 'Run again what failed or was skipped, and tell the agent the hint',
    read: (argument) => ({ hint: argument.trim() }),
  },
});

export const compact = defineIssueCommand({
  summary: "Compact the issue's Claude conversations",
  input: z.strictObject(ONE_ISSUE),
  needsRunner: true,
  event: () => ({ type: 'compact' }),
  slash: { usage: 'compact', summary: "Compact the issue's Claude conversations" },
});

import { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';
import type { IssueCommand } from '../../schemas/event.ts';
import type { Issue, IssueState } from '../../schemas/issue.ts';
import { questionOf } from '../domain/tasks.ts';
import { defineAction } from './action.ts';
import { ONE_ISSUE, oneOrAll, steer } from './selection.ts';

const UNDER_WAY: IssueState[] = ['planning', 'needs-input', 'planned', 'queued', 'executing', 'verifying'];

export const planIssue = defineAction({
  summary: 'Plan an issue, or plan it again with guidance',
  effect: 'write',
  operands: ['id', 'guidance'],
  input: z.strictObject({
    ...oneOrAll('registered'),
    guidance: z.string().trim().default('').describe('What the planner should heed'),
    from: z.string().min(1).optional().describe('Take the plan from this committed file of the repository'),
    auto: z.boolean().default(false).describe('Approve the recommended solution unseen, and run it'),
  }),
  run(context, { guidance, from = null, auto, ...selection }) {
    const commandFor = (): IssueCommand => ({ type: 'plan', snapshot: null, request: { guidance, from, auto } });
    return steer(context, selection, { states: ['registered'], starts: true, commandFor });
  },
});

export const approveIssue = defineAction({
  summary: 'Bind a solution and queue it, or pass a checkpoint',
  effect: 'write',
  operands: ['id', 'solution'],
  input: z.strictObject({
    ...oneOrAll('planned'),
    solution: z.int().min(1).optional().describe('Its number; default: the recommended one'),
    choice: z.string().optional().describe('After `clean`: categories and a risk. After `discover`: the findings'),
    seen_at: z.iso.datetime().optional().describe('When the plan was read; a newer one is then not approved'),
  }),
  run(context, { solution = null, choice, seen_at, ...selection }) {
    const approval: IssueCommand = {
      type: 'approve',
      solution,
      choice,
      seenAt: seen_at ? Date.parse(seen_at) : Date.now(),
    };
    return steer(context, selection, { states: ['planned'], starts: true, commandFor: () => approval });
  },
});

export const answerIssue = defineAction({
  summary: "Answer the planner's or a blocked agent's question",
  effect: 'write',
  operands: ['id', 'text'],
  input: z.strictObject({ ...ONE_ISSUE, text: z.string().trim().min(1).describe('The answer') }),
  run(context, { text, ...selection }) {
    const commandFor = ({ id, state, questions, execution }: Issue): IssueCommand => {
      const asks = questions.length > 0 || execution?.tasks.some((run) => questionOf(run) !== null);
      if (!asks) throw new InputError(`${id} has no open question: it is ${state}. \`plan\` takes guidance.`);
      return { type: 'reply', text, maintainer: true };
    };
    return steer(context, selection, { starts: true, commandFor });
  },
});

export const pauseIssue = defineAction({
  summary: 'Start nothing new for an issue; what runs may finish',
  effect: 'write',
  operands: ['id'],
  input: z.strictObject(oneOrAll('unfinished')),
  run: (context, input) =>
    steer(context, input, { states: UNDER_WAY, starts: false, commandFor: () => ({ type: 'pause' }) }),
});

export const resumeIssue = defineAction({
  summary: 'Continue a paused issue from what is finished',
  effect: 'write',
  operands: ['id'],
  input: z.strictObject(oneOrAll('paused')),
  run: (context, input) =>
    steer(context, input, { states: ['paused'], starts: true, commandFor: () => ({ type: 'resume' }) }),
});

export const cancelIssue = defineAction({
  summary: 'End the work on an issue now; `retry` takes it up again',
  effect: 'write',
  operands: ['id'],
  input: z.strictObject(oneOrAll('unfinished')),
  run(context, input) {
    const commandFor = (): IssueCommand => ({ type: 'cancel', reason: 'Cancelled by the operator.' });
    return steer(context, input, { states: [...UNDER_WAY, 'paused'], starts: false, commandFor });
  },
});

export const retryIssue = defineAction({
  summary: 'Run again what failed or was cancelled, and keep what was accepted',
  effect: 'write',
  operands: ['id'],
  input: z.strictObject(oneOrAll('failed')),
  run: (context, input) =>
    steer(context, input, { states: ['failed'], starts: true, commandFor: () => ({ type: 'retry' }) }),
});

export const compactIssue = defineAction({
  summary: "Compact the issue's Claude conversations",
  effect: 'write',
  operands: ['id'],
  input: z.strictObject(ONE_ISSUE),
  run: (context, input) => steer(context, input, { starts: true, commandFor: () => ({ type: 'compact' }) }),
});

import { z } from 'zod';
import type { Issue } from '../../schemas/issue.ts';
import { defineAction } from './action.ts';
import { issueById, order } from './lookup.ts';

export const approveIssue = defineAction({
  summary: 'Bind a solution and queue it, or pass a checkpoint',
  effect: 'write',
  input: z.object({ id: z.string(), solution: z.int().min(1).optional() }),
  async run(context, { id, solution = null }): Promise<Issue> {
    const issue = await issueById(context, id);
    await context.attend(issue.id);
    return order(context, issue.id, { type: 'approve', solution, seenAt: Date.now() });
  },
});

export const answerIssue = defineAction({
  summary: "Answer the planner's or a blocked agent's question",
  effect: 'write',
  input: z.object({ id: z.string(), text: z.string().min(1) }),
  async run(context, { id, text }): Promise<Issue> {
    const issue = await issueById(context, id);
    await context.attend(issue.id);
    return order(context, issue.id, { type: 'reply', text, maintainer: true });
  },
});

import { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';
import { IssueState } from '../../schemas/issue.ts';
import { Workflow } from '../../schemas/workflows.ts';
import { issuesInStates } from '../store/issues.ts';
import { defineAction } from './action.ts';
import { localRepository } from './lookup.ts';
import { ONE_ISSUE, steer } from './selection.ts';

export const latestWorkflow = defineAction({
  summary: "Find a local repository's latest run of a built-in workflow",
  effect: 'read',
  input: z.object({ repo: z.string(), workflow: Workflow }),
  async run(context, { repo, workflow: { kind } }): Promise<{ id: string }> {
    const repository = await localRepository(context, repo);
    const issues = await issuesInStates(context.store.db, IssueState.options, repository.id);
    const latest = issues.findLast(({ request }) => request.workflow?.kind === kind);
    if (!latest) throw new InputError(`${repository.path} has no run of ${kind} yet. Start one: swell ${kind}`);
    return { id: latest.id };
  },
});

export const dismissFindings = defineAction({
  summary: 'Set findings of `discover` aside, so that they do not come back',
  effect: 'write',
  operands: ['id', 'choice'],
  input: z.strictObject({ ...ONE_ISSUE, choice: z.string().describe('Numbers such as 1,3-5; severities; or all') }),
  run: (context, { choice, ...selection }) =>
    steer(context, selection, { starts: true, commandFor: () => ({ type: 'dismiss', choice, seenAt: Date.now() }) }),
});

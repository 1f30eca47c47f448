import { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';
import type { Workflow } from '../../schemas/workflows.ts';
import { firstLine } from '../intake/command-arguments.ts';
import type { SlashForm, SlashOnlyCommand } from './command.ts';
import { ONE_ISSUE } from './input-fields.ts';
import { defineIssueCommand, issueSlash, loadSnapshot } from './issue-command.ts';

type Request = { workflow: Workflow; auto: boolean };

export function workflowCommand(form: Omit<SlashForm<Request>, 'run'>): SlashOnlyCommand<Request> {
  const start = issueSlash<Request>({
    ...form,
    reach: 'new',
    starts: () => 'workflow',
    event: async (request, _, context) => ({ type: 'plan', snapshot: await loadSnapshot(context), request }),
  });
  const run: typeof start.run = async (context, request) => {
    if (context.subject.isPull) throw new InputError('A workflow starts on an issue. Open one, and ask there.');
    return start.run(context, request);
  };
  return { slash: { ...start, run } };
}

export const dismiss = defineIssueCommand({
  summary: 'Set findings of `discover` aside, so that they do not come back',
  input: z.strictObject({ ...ONE_ISSUE, choice: z.string().describe('Numbers such as 1,3-5; severities; or all') }),
  operands: ['choice'],
  needsRunner: true,
  event: ({ choice }, { seenAt }) => ({ type: 'dismiss', choice, seenAt }),
  slash: {
    usage: 'dismiss [findings]',
    summary: 'Set findings aside',
    read: (argument) => ({ choice: firstLine(argument) }),
  },
});

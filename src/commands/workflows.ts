import { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';
import type { Workflow } from '../../schemas/workflows.ts';
import { firstLine, readArguments, required, unquoted } from '../intake/command-arguments.ts';
import { defineSlashCommand, type SlashForm, type SlashOnlyCommand } from './command.ts';
import { ONE_ISSUE } from './fields.ts';
import { defineIssueCommand, issueSlash, loadSnapshot } from './issue-command.ts';

type Request = { workflow: Workflow; auto: boolean };

function workflowCommand(form: Omit<SlashForm<Request>, 'run'>): SlashOnlyCommand<Request> {
  const start = issueSlash<Request>({
    ...form,
    reach: 'new',
    starts: () => 'workflow',
    event: async (request, _, context) => ({ type: 'plan', snapshot: await loadSnapshot(context), request }),
  });
  return defineSlashCommand({
    ...start,
    async run(context, request) {
      if (context.subject.isPull) throw new InputError('A workflow starts on an issue. Open one, and ask there.');
      return start.run(context, request);
    },
  });
}

export const docs = workflowCommand({
  usage: 'docs [focus]',
  summary: 'Bring the documentation up to date',
  read(argument) {
    const { flags, text } = readArguments(argument, { yes: 'switch' });
    return { workflow: { kind: 'docs', focus: unquoted(text) }, auto: flags.has('yes') };
  },
});

export const clean = workflowCommand({
  usage: 'clean [focus] [--dry-run]',
  summary: 'Find and remove what is no longer used',
  alias: '/workflow:clean',
  read(argument) {
    const { flags, text } = readArguments(argument, { 'dry-run': 'switch', yes: 'switch' });
    return { workflow: { kind: 'clean', focus: unquoted(text), dryRun: flags.has('dry-run') }, auto: flags.has('yes') };
  },
});

export const discover = workflowCommand({
  usage: 'discover [path] [--perspectives LIST]',
  summary: 'Look for problems that deserve an issue',
  alias: '/issue:discover',
  read(argument) {
    const { flags, text } = readArguments(firstLine(argument), { perspectives: 'list', yes: 'switch' });
    const listed = flags.get('perspectives');
    if (listed !== undefined) required(listed, 'Name the perspectives after `--perspectives`.');
    const perspectives = [...new Set(listed?.toLowerCase().match(/[^\s,]+/g))];
    return { workflow: { kind: 'discover', path: unquoted(text), perspectives }, auto: flags.has('yes') };
  },
});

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

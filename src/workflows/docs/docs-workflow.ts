import { readArguments, unquoted } from '../../intake/command-arguments.ts';
import type { BuiltInWorkflow } from '../workflow.ts';

export const docs: BuiltInWorkflow<{ kind: 'docs'; focus: string }> = {
  request: (z) => z.object({ kind: z.literal('docs'), focus: z.string().default('') }),
  changes: () => 'prose',
  slash: {
    usage: 'docs [focus]',
    summary: 'Bring the documentation up to date',
    read(argument) {
      const { flags, text } = readArguments(argument, { yes: 'switch' });
      return { workflow: { kind: 'docs', focus: unquoted(text) }, auto: flags.has('yes') };
    },
  },
  title: 'Write the manual',
  yesHelp: 'approve the plan without asking',
  declare: (command) =>
    command
      .description('write a cross-linked manual, and leave a branch')
      .argument('[focus...]', 'what to document; default: the whole project'),
  readFlags: async (_, focus) => ({ workflow: { kind: 'docs', focus } }),
  plan: async (context, { focus }) => (await import('./docs-plan.ts')).planDocs(context, focus),
};

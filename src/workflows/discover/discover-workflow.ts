import { firstLine, readArguments, required, unquoted } from '../../intake/command-arguments.ts';
import type { BuiltInWorkflow } from '../workflow.ts';

export const discover: BuiltInWorkflow<{ kind: 'discover'; path: string; perspectives: string[] }> = {
  request: (z) =>
    z.object({
      kind: z.literal('discover'),
      path: z.string().default(''),
      perspectives: z.array(z.string()).default([]),
    }),
  changes: () => 'nothing',
  slash: {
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
  },
  title: 'Discover issues',
  yesHelp: 'file every finding that has no issue yet',
  declare: (command) =>
    command
      .description('look for problems that deserve an issue')
      .argument('[path]', 'a file or folder; default: the whole repository')
      .option('--perspectives <list>', 'any of bug, security, test, quality, performance, maintainability, ux')
      .option('--file <findings>', 'file these as issues: all, severities, or numbers of the latest list such as 1,3-5')
      .option('--dismiss <findings>', 'keep these from coming back'),
  async readFlags({ perspectives = '', file, dismiss, yes }, _, path) {
    const { readFindingChoice, readPerspectives } = await import('../../domain/workflow-choices.ts');
    const picks = [file, dismiss].flatMap((each) => (each === undefined ? [] : readFindingChoice(each)));
    return {
      workflow: { kind: 'discover', path, perspectives: readPerspectives([perspectives]) },
      choice: picks.length > 0 ? { approve: file ?? (yes ? 'all' : undefined), dismiss } : undefined,
      byNumber: picks.some(({ ranges }) => ranges.length > 0),
    };
  },
  plan: async (context, workflow) => (await import('./find-problems.ts')).findProblems(context, workflow),
  loadView: async () => (await import('./findings-view.ts')).findingsView,
};

import { Option } from 'commander';
import { InputError } from '../../../schemas/errors.ts';
import { readArguments, unquoted } from '../../intake/command-arguments.ts';
import type { BuiltInWorkflow } from '../workflow.ts';

export const clean: BuiltInWorkflow<{ kind: 'clean'; focus: string; dryRun: boolean }> = {
  request: (z) =>
    z.object({ kind: z.literal('clean'), focus: z.string().default(''), dryRun: z.boolean().default(false) }),
  changes: ({ dryRun }) => (dryRun ? 'nothing' : 'code'),
  slash: {
    usage: 'clean [focus] [--dry-run]',
    summary: 'Find and remove what is no longer used',
    alias: '/workflow:clean',
    read(argument) {
      const { flags, text } = readArguments(argument, { 'dry-run': 'switch', yes: 'switch' });
      return {
        workflow: { kind: 'clean', focus: unquoted(text), dryRun: flags.has('dry-run') },
        auto: flags.has('yes'),
      };
    },
  },
  title: 'Clean up',
  yesHelp: 'take the low-risk artefacts',
  declare: (command) =>
    command
      .description('remove stale artefacts, drifted documents and dead code, on a branch')
      .argument('[focus...]', 'a path, or words to guide the search for dead code')
      .option('--dry-run', 'show the manifest and stop')
      .option('--categories <list>', 'take these: artefacts, documents, code; default with --risk: all')
      .addOption(
        new Option('--risk <level>', 'take items up to this risk; default: low').choices(['low', 'medium', 'high']),
      ),
  async readFlags({ categories, risk, dryRun = false }, _, path) {
    const workflow = { kind: 'clean', focus: path, dryRun } as const;
    if (categories === undefined && risk === undefined) return { workflow };
    if (dryRun) throw new InputError('`--dry-run` changes nothing, so it takes neither `--categories` nor `--risk`.');
    const approve = `${categories ?? ''} ${risk ?? ''}`;
    (await import('../../domain/workflow-choices.ts')).readCleanChoice(approve);
    return { workflow, choice: { approve } };
  },
  plan: async (context, { focus }) => (await import('./make-manifest.ts')).makeManifest(context, focus),
  loadView: async () => (await import('./manifest-view.ts')).manifestView,
};

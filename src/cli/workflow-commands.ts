import { type Command, Option } from 'commander';

/** Declares `docs`, `clean` and `discover`, and loads their code only when one is run. */
export function addWorkflows(swell: Command, setExitCode: (code: number) => void): void {
  const workflow = (kind: 'docs' | 'clean' | 'discover', description: string, yes: string): Command =>
    swell
      .command(kind)
      .description(description)
      .option('--repo <dir>', 'the repository', '.')
      .option('--resume [id]', `continue a run; default: this repository's latest of ${kind}`)
      .option('-y, --yes', yes)
      .option('--json', 'print the result as JSON, and progress to standard error')
      .action(async (words: string | string[] | undefined, options) => {
        const { runWorkflow } = await import('./workflows.ts');
        setExitCode(await runWorkflow(kind, [words ?? []].flat(), options));
      });

  workflow('docs', 'write a cross-linked manual, and leave a branch', 'approve the plan without asking').argument(
    '[focus...]',
    'what to document; default: the whole project',
  );

  workflow(
    'clean',
    'remove stale artefacts, drifted documents and dead code, on a branch',
    'take the low-risk artefacts',
  )
    .argument('[focus...]', 'a path, or words to guide the search for dead code')
    .option('--dry-run', 'show the manifest and stop')
    .option('--categories <list>', 'take these: artefacts, documents, code; default with --risk: all')
    .addOption(
      new Option('--risk <level>', 'take items up to this risk; default: low').choices(['low', 'medium', 'high']),
    );

  workflow('discover', 'look for problems that deserve an issue', 'file every finding that has no issue yet')
    .argument('[path]', 'a file or folder; default: the whole repository')
    .option('--perspectives <list>', 'any of bug, security, test, quality, performance, maintainability, ux')
    .option('--file <findings>', 'file these as issues: all, severities, or numbers of the latest list such as 1,3-5')
    .option('--dismiss <findings>', 'keep these from coming back');
}

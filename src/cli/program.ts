import { readFileSync } from 'node:fs';
import { Command, InvalidArgumentError, Option } from 'commander';
import { REGISTRY } from '../commands/registry.ts';
import { Terminal, uncapitalised } from '../commands/terminal.ts';
import { packageFile } from '../settings/package-root.ts';
import { WORKFLOWS } from '../workflows/built-in.ts';

/** The registry's groups and top-level commands, each with its summary. */
export const REGISTERED = new Map([
  ['issue', 'Create, list, plan, approve and control issues'],
  ['queue', "Show and order a repository's approved issues"],
  ['notes', 'Show and erase what agents are told from earlier work'],
  ...[...REGISTRY].flatMap(([name, { summary }]) => (summary ? [[name, summary] as const] : [])),
]);

function pollSeconds(text: string): number {
  if (/^\d{1,4}$/.test(text) && Number(text) > 0) return Number(text);
  throw new InvalidArgumentError('Give a whole number of seconds from 1 to 9999.');
}

// Each command loads its own code, so that `--help` and `convert` pay for no database and no GitHub client.
export function program(setExitCode: (code: number) => void): Command {
  const { version, description } = JSON.parse(readFileSync(packageFile('package.json'), 'utf8'));
  const swell = new Command('swell').description(description).version(version).exitOverride();

  swell
    .command('serve')
    .description('run the GitHub App with a runner; without credentials, guide its registration')
    .option(
      '--poll [seconds]',
      'ask GitHub what has changed, which needs no public address; default: every 30 s',
      pollSeconds,
    )
    .action(async (options) => (await import('../main.ts')).serve(options));

  swell
    .command('runner')
    .description('run a further runner, on PostgreSQL')
    .action(async () => (await import('../main.ts')).runner());

  swell
    .command('run')
    .description('do the whole job on a local repository, and leave a branch')
    .argument('[text...]', "what to do, or a GitHub issue's URL")
    .option('--repo <dir>', 'the repository', '.')
    .option('--plan <path>', 'take the plan from a file or folder')
    .option('--resume [id]', "continue a run; default: this repository's latest")
    .option('-y, --yes', 'approve the plan without asking')
    .option('--json', 'print the result as JSON, and progress to standard error')
    .action(async (words, options) => setExitCode(await (await import('./run-issue.ts')).run(words, options)));

  for (const [kind, workflow] of Object.entries(WORKFLOWS)) {
    const command = swell
      .command(kind)
      .option('--repo <dir>', 'the repository', '.')
      .option('--resume [id]', `continue a run; default: this repository's latest of ${kind}`)
      .option('-y, --yes', workflow.yesHelp)
      .option('--json', 'print the result as JSON, and progress to standard error');
    workflow.declare(command).action(async (_, options) => {
      setExitCode(await (await import('./run-workflow.ts')).runWorkflow(workflow, command.args, options));
    });
  }

  swell
    .command('convert')
    .description('read a plan file of any supported kind, and print or write it')
    .argument('<path>', 'a file or folder')
    .addOption(new Option('--to <format>', 'the format to give').choices(['plan', 'tasks-csv', 'task-json']))
    .option('--out <dir>', 'write files into this folder')
    .option('--json', 'accepted for scripts; the plan is JSON anyway')
    .action(async (path, options) => (await import('./convert.ts')).convert(path, options, new Terminal(false)));

  for (const [name, summary] of REGISTERED) swell.command(name).description(uncapitalised(summary));

  swell
    .command('eval')
    .description("run the real pipeline on past cases, and hold Swell's verdicts against hidden tests")
    .argument('[cases]', 'a YAML or JSON file of cases')
    .option('--from-history <n>', "make up to n cases from the repository's own commits")
    .option('--repo <dir>', 'the repository that holds the base commits', '.')
    .option('--baseline', 'also run bare Claude Code on each case, with the same model, sandbox and budget')
    .option('--dry-run', 'only build and check the cases, without a model')
    .option('--resume [id]', "continue an evaluation; default: this repository's latest")
    .option('-y, --yes', 'spend without asking')
    .option('--json', 'print the result as JSON, and progress to standard error')
    .action(async (path, options) => setExitCode(await (await import('./evaluate.ts')).evaluate(path, options)));

  swell
    .command('doctor')
    .description('check that all that Swell needs is in place, and say how to mend what is not')
    .option('--live <owner/name>', 'rehearse on that repository, with a scratch issue and pull request and no model')
    .option('-y, --yes', 'rehearse without asking')
    .option('--json', 'print the result as JSON')
    .action(async (options) => setExitCode(await (await import('./doctor.ts')).doctor(options)));

  swell
    .command('backup')
    .description('write the database to one portable file, also while Swell runs')
    .argument('[file]', 'a new file; default: swell-backup-DATE.jsonl.gz')
    .option('--json', 'print the result as JSON')
    .action(async (file, options) =>
      setExitCode(await (await import('./backup-and-restore.ts')).backup(file, options)),
    );

  swell
    .command('restore')
    .description('fill an empty database, embedded or PostgreSQL, from a backup')
    .argument('<file>', 'a file from `swell backup`')
    .option('--json', 'print the result as JSON')
    .action(async (file, options) => (await import('./backup-and-restore.ts')).restore(file, options));

  swell
    .command('mcp')
    .description('offer the commands of `issue`, `queue` and `cost` as MCP tools, over standard input and output')
    .action(async () => {
      const [{ serveMcp }, { Client }] = await Promise.all([import('../mcp/server.ts'), import('./command-client.ts')]);
      await serveMcp(version, (settings) => new Client(settings));
    });

  return swell;
}

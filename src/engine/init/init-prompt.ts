import type { Policy } from '../../../schemas/config.ts';
import { FENCE_RULE, record, verbatim } from '../../claude/prompts/fence.ts';
import { compose, type Prompt, section } from '../../claude/prompts/prompt.ts';
import { ABOUT_SWELL, READ_ONLY } from '../../claude/prompts/prompt-context.ts';

const SHELL = `You have a shell in a disposable checkout in which nothing is installed yet. Swell keeps none of your \
edits, so a command must work on the repository as it is committed.`;

const JOB = `Read the CI workflows, the dev container and the contributing guide, and the scripts that they call. Propose \
what CI demands of a pull request: the build, lint, format and type checks as well as the tests, with the same flags, \
features and variables. Of a matrix take the Linux entries that this machine's tools can run, and each set of feature \
flags that matters. If you have a shell, try each command before you propose it. A check that already fails on the \
code's own account is still a good check.

Commands reach the package registries and the hosts under \`network\`, and nothing else. There is no root, no Docker \
and no secret. Swell starts the \`services\` on localhost for setup, the checks and your shell. Never run or propose what deploys, publishes, releases or needs a secret. Keep the checks that the \
maintainers have configured, unless one cannot work.

Swell will run your proposal in a fresh checkout, and again with source files broken on purpose. A test command that \
does not fail there is thrown out, so never hide an exit code.`;

const ANSWER = `- \`setup\`: the shell command that installs dependencies, from the root. Null keeps the one shown above, \
and \`true\` installs nothing.
- \`checks\`: in the order in which they run in one checkout, so builds first. Each has a short \`name\`, its \`kind\`, \
and \`run\`, which must end by itself and should change no tracked file. \`cwd\` is its folder, if not the root. In a \
repository of several projects, \`paths\` holds globs from the root for its project and those that it depends on. \
\`report\` is a JUnit file that it writes, from \`cwd\`. For a test, \`covers\` names up to three source files that it \
exercises, from the root.
- \`env\`: variables that CI sets for these commands, as literal values.
- \`left_out\`: each step of CI that you did not take, with \`why\`.

With nothing to check, give no checks.`;

export function initPrompt(
  { config, commands }: Policy,
  { sources, shell }: { sources: string[]; shell: boolean },
): Prompt {
  const system = `${ABOUT_SWELL}

You find the commands by which Swell will check every later change to this repository. ${shell ? SHELL : READ_ONLY}

${FENCE_RULE}`;
  const checks = commands.checks.map(({ command, report, ...check }) => ({
    ...check,
    run: command,
    report: report ?? '',
  }));
  return compose(
    system,
    section(
      config.checks ? 'What the maintainers have configured' : "What Swell's rules detected",
      record('commands', {
        setup: commands.setup,
        checks,
        env: config.env,
        network: config.network,
        services: config.services,
      }),
    ),
    sources.length > 0 ? section('Where to start', verbatim('files', sources.join('\n'))) : null,
    section('Your job', JOB),
    section('Your answer', ANSWER),
  );
}

export function problemsPrompt({ system }: Prompt, problems: string[]): Prompt {
  return compose(
    system,
    section('Swell tried your proposal', verbatim('problems', problems.join('\n\n'))),
    'Mend these, or move a check to `left_out`, and give the whole answer again. This is the last try.',
  );
}

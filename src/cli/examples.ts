import type { Command } from 'commander';

const ID = 'ISS-20260105-001';

/** Each is shown under every command that it starts with, and those marked `first` under `swell --help` too. */
export const EXAMPLES: [line: string, purpose: string, first?: true][] = [
  ['init', "Find this repository's checks, and prove that they run", true],
  ['check --repo ../shop', 'Run the checks of another repository'],
  ['run "Reject expired tokens"', 'Plan, ask for approval, and leave a verified branch', true],
  ['run https://github.com/acme/shop/issues/12 --yes', 'Do an issue from GitHub without asking'],
  ['run --plan docs/plan.md', 'Carry out a plan that you wrote'],
  ['run --resume', 'Continue the latest run'],
  ['serve', 'Run the GitHub App and the dashboard'],
  ['serve --poll', 'Run the GitHub App on a machine with no public address', true],
  ['runner', 'Add this machine to the server that shares its DATABASE_URL'],
  ['status', 'See what to merge and what needs you', true],
  ['doctor', 'Find out why something does not start', true],
  ['doctor --live acme/sandbox', 'Rehearse on a real repository, with no model'],
  ['docs', 'Write documentation for this repository'],
  ['clean --dry-run', 'List what could be removed, and change nothing'],
  ['discover src --perspectives security,bug', 'Look for problems in one folder'],
  ['convert plan.md --to tasks-csv --out plan', 'Turn a plan into a spreadsheet'],
  ['issue new "Reject expired tokens" --priority 2', 'Register an issue'],
  ['issue list --state failed,needs-input', 'List what has stopped'],
  [`issue show ${ID}`, 'See its plan, tasks and checks'],
  ['issue edit 14 --after 12', 'Let #14 wait for #12'],
  ['issue import backlog.md', 'Register every item of a file'],
  ['issue plan --all --auto', 'Plan and run all that are not started'],
  ['issue approve 12 2', 'Start the second solution of #12'],
  ['issue answer 12 "Use the rate of the day"', "Answer an agent's question"],
  ['issue ask 12 "Why is the cache not cleared?"', 'Get an answer from the code'],
  ['issue amend 12 T2 --command "npm test -- date"', "Correct the command of a task's criterion"],
  ['issue diff 12 T2', 'See what the task T2 has edited'],
  ['issue transcript 12 T2', 'See what its agent said and did'],
  ['issue retry 12 "The tests need TZ=UTC"', 'Try again, with a hint'],
  ['issue dismiss 12 1,3-5', 'Set four findings of `discover` aside'],
  ['issue export 12 --to tasks-csv --out plan', 'Write the approved plan as a spreadsheet'],
  ['queue show', 'See the order, and the reasons for it'],
  ['queue move 14 1', 'Let #14 start next'],
  ['queue merge --repo acme/shop', 'Merge all that are ready, in order'],
  ['notes list', 'See what agents are told about this repository'],
  ['cost --by day --days 7', "See the last week's spend"],
  ['eval cases.yml', 'Measure Swell on your own past issues'],
  ['eval --from-history 10', "Make the cases from this repository's commits"],
  ['backup swell.jsonl.gz', 'Save everything to one file'],
  ['restore swell.jsonl.gz', 'Fill an empty database from it'],
  ['mcp', 'What an MCP client is told to start'],
];

export function addExamples(command: Command, path: string[] = []): void {
  const start = `${path.join(' ')} `;
  const own = EXAMPLES.filter(([line, , first]) => (path.length === 0 ? first : `${line} `.startsWith(start)));
  const lines = own.map(([line, purpose]) => `  # ${purpose}\n  swell ${line}`);
  if (lines.length > 0) command.addHelpText('after', `\nExamples:\n${lines.join('\n')}`);
  for (const child of command.commands) addExamples(child, [...path, child.name()]);
}

import { InputError } from '../../schemas/errors.ts';
import type { SlashCommand } from '../../schemas/slash-command.ts';
import { readArguments, unquoted } from './command-arguments.ts';
import { readPriority } from './priority.ts';

interface CommandEntry {
  name: string;
  usage: string;
  summary: string;
  /** Throws an `InputError` for a bad argument. */
  read: (argument: string) => SlashCommand;
}

type Bare<T> = T extends { name: string } ? (keyof T extends 'name' ? T : never) : never;

function firstLine(text: string): string {
  return (text.split('\n')[0] ?? '').trim();
}

function required(value: string, problem: string): string {
  if (!value) throw new InputError(problem);
  return value;
}

function counted(text: string, problem: string): number {
  const number = Number(/^#?(\d{1,9})$/.exec(text)?.[1] ?? 0);
  if (number < 1) throw new InputError(problem);
  return number;
}

function priorityIn(text: string): number {
  const priority = readPriority(text);
  if (priority === null) throw new InputError('A priority is a number from 1 (the highest) to 5.');
  return priority;
}

function readPlan(argument: string): SlashCommand {
  const { flags, text } = readArguments(argument, { from: 'value', supplement: 'switch', yes: 'switch' });
  const supplement = flags.has('supplement');
  const path = flags.get('from') ?? '';
  if (supplement || flags.has('from')) required(path, 'Name the plan file after `--from`.');
  return { name: 'plan', guidance: text, from: path ? { path, supplement } : null, yes: flags.has('yes') };
}

function readApprove(argument: string): SlashCommand {
  const choice = firstLine(argument);
  const number = /^(?:(?:solution|option|plan)\s*)?#?(-?\d+)/i.exec(choice)?.[1];
  return { name: 'approve', solution: number ? counted(number, 'Solutions are numbered from 1.') : null, choice };
}

function readAfter(argument: string): SlashCommand {
  const problem = 'Name the issues of this repository that come first, such as `#12`.';
  const words = firstLine(argument).split(/[\s,;&]+|\.$/);
  if (words[0]?.toLowerCase() === 'none') return { name: 'after', issues: [] };
  const listed = words.filter((word) => word !== '' && word.toLowerCase() !== 'and');
  const end = listed.findIndex((word) => !/\d/.test(word));
  const issues = listed.slice(0, end === -1 ? undefined : end).map((word) => counted(word, problem));
  if (issues.length === 0) throw new InputError(problem);
  return { name: 'after', issues: [...new Set(issues)] };
}

function readNew(argument: string): SlashCommand {
  const { flags, text } = readArguments(argument, { priority: 'value', yes: 'switch' });
  const priority = flags.get('priority');
  return {
    name: 'new',
    text: required(unquoted(text), 'Say what the new issue is about.'),
    priority: priority === undefined ? null : priorityIn(priority),
    yes: flags.has('yes'),
  };
}

function readImport(argument: string): SlashCommand {
  const { flags, text } = readArguments(argument, { idea: 'value', yes: 'switch' });
  const idea = flags.get('idea');
  return {
    name: 'import',
    path: required(unquoted(firstLine(text)), 'Name a file or folder in the repository.'),
    idea: idea === undefined ? null : counted(idea, 'Ideas are numbered from 1.'),
    yes: flags.has('yes'),
  };
}

function readDocs(argument: string): SlashCommand {
  const { flags, text } = readArguments(argument, { yes: 'switch' });
  return { name: 'workflow', workflow: { kind: 'docs', focus: unquoted(text) }, yes: flags.has('yes') };
}

function readClean(argument: string): SlashCommand {
  const { flags, text } = readArguments(argument, { 'dry-run': 'switch', yes: 'switch' });
  const workflow = { kind: 'clean', focus: unquoted(text), dryRun: flags.has('dry-run') } as const;
  return { name: 'workflow', workflow, yes: flags.has('yes') };
}

function readDiscover(argument: string): SlashCommand {
  const { flags, text } = readArguments(firstLine(argument), { perspectives: 'list', yes: 'switch' });
  const listed = flags.get('perspectives');
  if (listed !== undefined) required(listed, 'Name the perspectives after `--perspectives`.');
  const perspectives = [...new Set(listed?.toLowerCase().match(/[^\s,]+/g))];
  return {
    name: 'workflow',
    workflow: { kind: 'discover', path: unquoted(text), perspectives },
    yes: flags.has('yes'),
  };
}

function entry(syntax: string, summary: string, read: CommandEntry['read']): CommandEntry {
  return { name: syntax.split(' ')[0] ?? syntax, usage: `/swell ${syntax}`, summary, read };
}

function bare(name: Bare<SlashCommand>['name'], summary: string): CommandEntry {
  return entry(name, summary, () => ({ name }));
}

export const COMMANDS: readonly CommandEntry[] = [
  entry(
    'plan [guidance] [--from PATH [--supplement]]',
    'Plan, plan again with guidance, or take the plan from a file',
    readPlan,
  ),
  entry('approve [N]', 'Start solution N (default: the recommended one), or pass a checkpoint', readApprove),
  entry('run [guidance]', 'Plan and approve in one; only approve where a plan is waiting', (argument) => ({
    name: 'run',
    guidance: readArguments(argument, { yes: 'switch' }).text,
  })),
  bare('pause', 'Hold the work, and keep what is finished'),
  bare('resume', 'Continue after a pause'),
  bare('cancel', 'Stop the work and end its processes'),
  bare('retry', 'Run again what failed or was skipped'),
  bare('status', 'Say where the issue stands'),
  entry('priority 1-5', 'Place the issue in the queue; 1 is the highest', (argument) => ({
    name: 'priority',
    priority: priorityIn(firstLine(argument)),
  })),
  entry('after #N', 'Let another issue go first; `after none` drops the dependencies', readAfter),
  bare('queue', 'Show the queue, its conflicts and the reasons for its order'),
  entry('new TEXT [--priority 1-5]', 'File a structured issue from the text', readNew),
  entry('import PATH [--idea N]', 'File issues from epics, a brainstorm or an issue list', readImport),
  bare('export', 'Give the approved plan as task files'),
  entry('fix [text]', 'Revise the pull request', (argument) => ({ name: 'fix', text: argument.trim() })),
  bare('verify', 'Check the pull request again'),
  bare('update', 'Bring the pull request up to date with its base'),
  bare('compact', "Compact the issue's Claude conversations"),
  entry('docs [focus]', 'Bring the documentation up to date', readDocs),
  entry('clean [focus] [--dry-run]', 'Find and remove what is no longer used', readClean),
  entry('discover [path] [--perspectives LIST]', 'Look for problems that deserve an issue', readDiscover),
  entry('dismiss [findings]', 'Set findings aside', (argument) => ({ name: 'dismiss', choice: firstLine(argument) })),
  bare('help', 'List the commands'),
];

/** What users of Claude-Code-Workflow type. */
export const ALIASES: Readonly<Record<string, string>> = {
  '/issue:new': 'new',
  '/issue:plan': 'plan',
  '/issue:queue': 'queue',
  '/issue:execute': 'run',
  '/issue:discover': 'discover',
  '/workflow:clean': 'clean',
};

import type { z } from 'zod';
import { WORKFLOWS } from '../workflows/built-in.ts';
import type { Command, SlashOnlyCommand } from './command.ts';

export const API_PATH = '/api/actions/';

type Loader = (() => Promise<Command | SlashOnlyCommand>) & { summary?: string };

/** `swell --help` lists the command by this summary, without loading it. */
function topLevel<Load extends Loader>(summary: string, load: Load): Load {
  return Object.assign(load, { summary });
}

const WORKFLOW_COMMANDS: Record<`workflow.${string}`, () => Promise<SlashOnlyCommand>> = {};
for (const [kind, { slash }] of Object.entries(WORKFLOWS)) {
  WORKFLOW_COMMANDS[`workflow.${kind}`] = async () => (await import('./workflow-commands.ts')).workflowCommand(slash);
}

/** Every command, in the order of the help texts. Each is loaded when it is needed, so that the CLI starts quickly. */
const COMMANDS = {
  'issue.new': async () => (await import('./new.ts')).newIssue,
  'issue.list': async () => (await import('./list-and-show.ts')).list,
  'issue.show': async () => (await import('./list-and-show.ts')).show,
  'issue.edit': async () => (await import('./edit.ts')).editIssue,
  'issue.delete': async () => (await import('./edit.ts')).deleteIssue,
  'issue.plan': async () => (await import('./lifecycle.ts')).plan,
  'issue.approve': async () => (await import('./lifecycle.ts')).approve,
  'issue.run': async () => (await import('./lifecycle.ts')).run,
  'issue.dismiss': async () => (await import('./workflow-commands.ts')).dismiss,
  'issue.answer': async () => (await import('./lifecycle.ts')).answer,
  'issue.ask': async () => (await import('./inquiry-commands.ts')).ask,
  'issue.amend': async () => (await import('./inquiry-commands.ts')).amend,
  'issue.pause': async () => (await import('./lifecycle.ts')).pause,
  'issue.resume': async () => (await import('./lifecycle.ts')).resume,
  'issue.cancel': async () => (await import('./lifecycle.ts')).cancel,
  'issue.retry': async () => (await import('./lifecycle.ts')).retry,
  'issue.compact': async () => (await import('./lifecycle.ts')).compact,
  'issue.import': async () => (await import('./transfer.ts')).importIssues,
  'issue.export': async () => (await import('./transfer.ts')).exportPlan,
  'issue.publish': async () => (await import('./transfer.ts')).publishIssue,
  'issue.diff': async () => (await import('./diff.ts')).diff,
  'issue.log': async () => (await import('./records.ts')).eventLog,
  'issue.transcript': async () => (await import('./records.ts')).transcript,

  'queue.priority': async () => (await import('./queue-commands.ts')).priority,
  'queue.after': async () => (await import('./queue-commands.ts')).after,
  'queue.show': async () => (await import('./queue-commands.ts')).showQueue,
  'queue.add': async () => (await import('./queue-commands.ts')).addToQueue,
  'queue.remove': async () => (await import('./queue-commands.ts')).removeFromQueue,
  'queue.move': async () => (await import('./queue-commands.ts')).moveIssue,
  'queue.pause': async () => (await import('./queue-commands.ts')).pauseQueue,
  'queue.resume': async () => (await import('./queue-commands.ts')).resumeQueue,
  'queue.merge': async () => (await import('./backlog-commands.ts')).merge,
  'queue.history': async () => (await import('./queue-commands.ts')).queueHistory,

  'notes.list': async () => (await import('./note-commands.ts')).listNotes,
  'notes.forget': async () => (await import('./note-commands.ts')).forgetNotes,

  'pull.fix': async () => (await import('./pull-commands.ts')).fix,
  'pull.verify': async () => (await import('./pull-commands.ts')).verify,
  'pull.update': async () => (await import('./pull-commands.ts')).update,

  ...WORKFLOW_COMMANDS,

  init: topLevel(
    "Find and prove a local repository's commands, and offer .github/swell.yml",
    async () => (await import('./init-command.ts')).init,
  ),
  check: topLevel(
    "Run a local repository's setup and checks as Swell would, without a model",
    async () => (await import('./environment.ts')).check,
  ),
  status: topLevel(
    'Show what to merge, what needs a person, what failed and what it cost',
    async () => (await import('./backlog-commands.ts')).status,
  ),
  cost: topLevel('Show what was spent, by issue, repository or day', async () => (await import('./records.ts')).cost),
  backup: async () => (await import('./backup-command.ts')).backup,

  'run.start': async () => (await import('./local-run.ts')).startRun,
  'run.resume': async () => (await import('./local-run.ts')).resumeRun,
  'run.latest': async () => (await import('./local-run.ts')).latestWorkflow,
  'run.follow': async () => (await import('./local-run.ts')).followIssue,
  'run.watch': async () => (await import('./local-run.ts')).watchWork,

  'dashboard.report': async () => (await import('./dashboard-report.ts')).showReport,
  'dashboard.merging': async () => (await import('./dashboard-report.ts')).showMerging,
  'dashboard.board': async () => (await import('./dashboard-board.ts')).showBoard,
  'dashboard.status': async () => (await import('./dashboard-board.ts')).showStatus,
  'dashboard.issue': async () => (await import('./dashboard-issue.ts')).showIssuePage,
  'dashboard.diff': async () => (await import('./dashboard-diff.ts')).showDiff,
} satisfies Record<string, Loader>;

export const REGISTRY: ReadonlyMap<string, Loader> = new Map(Object.entries(COMMANDS));

type Loaded = { [Name in keyof typeof COMMANDS]: Awaited<ReturnType<(typeof COMMANDS)[Name]>> };
type Callable = { [Name in keyof Loaded as Loaded[Name] extends { input: unknown } ? Name : never]: Loaded[Name] };

/** The commands that the API has. */
export type CommandName = keyof Callable;
export type InputOf<Name extends CommandName> = z.input<Callable[Name]['input']>;
export type OutputOf<Name extends CommandName> = Awaited<ReturnType<Callable[Name]['run']>>;

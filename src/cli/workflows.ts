import { existsSync, realpathSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { InputError } from '../../schemas/errors.ts';
import type { Workflow } from '../../schemas/workflows.ts';
import { findLocalRepository } from '../git/local-repository.ts';
import { readSettings } from '../settings/read.ts';
import { readCleanChoice, readFindingChoice, readPerspectives } from '../workflows/builtin/choices.ts';
import { repositoryPath } from '../workflows/builtin/tree.ts';
import type { Choice } from './choose.ts';
import type { Client } from './client.ts';
import { type RunOptions, seeThrough } from './run-command.ts';
import { withSession } from './session.ts';

const TITLES: Record<Workflow['kind'], string> = {
  docs: 'Write the manual',
  clean: 'Clean up',
  discover: 'Discover issues',
};

interface WorkflowOptions extends Omit<RunOptions, 'plan'> {
  dryRun?: boolean;
  categories?: string;
  risk?: string;
  perspectives?: string;
  file?: string;
  dismiss?: string;
}

/** A path that exists from the working folder is taken from there, as a shell's completion gives it. */
function fromRoot(typed: string, root: string): string {
  const inside = typed !== '' && existsSync(typed) ? repositoryPath(relative(root, realpathSync(typed))) : null;
  return inside ?? typed;
}

function workflowOf(kind: Workflow['kind'], focus: string, root: string, options: WorkflowOptions): Workflow {
  if (kind === 'docs') return { kind, focus };
  if (kind === 'clean') return { kind, focus: fromRoot(focus, root), dryRun: options.dryRun ?? false };
  return { kind, path: fromRoot(focus, root), perspectives: readPerspectives([options.perspectives ?? '']) };
}

function choiceOf({ categories, risk, dryRun, file, dismiss, yes }: WorkflowOptions): Choice | undefined {
  if (categories === undefined && risk === undefined) {
    if (file === undefined && dismiss === undefined) return undefined;
    return { approve: file ?? (yes ? 'all' : undefined), dismiss };
  }
  if (dryRun) throw new InputError('`--dry-run` changes nothing, so it takes neither `--categories` nor `--risk`.');
  const approve = `${categories ?? ''} ${risk ?? ''}`;
  readCleanChoice(approve);
  return { approve };
}

async function resume(client: Client, repo: string, workflow: Workflow, id: string | true): Promise<{ id: string }> {
  const known = id === true ? await client.call('run.latest', { repo, workflow }) : { id };
  return client.call('run.resume', { repo, ...known });
}

/** `swell docs`, `swell clean` and `swell discover`. Bad flags are refused before anything is stored or paid for. */
export async function runWorkflow(kind: Workflow['kind'], words: string[], options: WorkflowOptions): Promise<number> {
  const focus = words.join(' ').trim();
  const choice = choiceOf(options);
  const picks = [options.file, options.dismiss].flatMap((each) => (each === undefined ? [] : readFindingChoice(each)));
  // Numbers mean something only in a list that was already shown.
  const resumed = options.resume ?? picks.some(({ ranges }) => ranges.length > 0);
  if (resumed && (focus || options.dryRun || options.perspectives)) {
    const cause = options.resume ? '`--resume` continues a stored run' : 'Numbers pick from the latest list';
    throw new InputError(`${cause}, so leave out the focus, the path, \`--dry-run\` and \`--perspectives\`.`);
  }
  const { path: repo } = await findLocalRepository(resolve(options.repo), readSettings().systemEnv);
  const workflow = workflowOf(kind, focus, repo, options);
  const title = focus ? `${TITLES[kind]}: ${focus}` : TITLES[kind];
  const snapshot = { title, body: '', author: 'operator', labels: [], comments: [], blockedBy: [], unreviewed: false };

  return withSession({ json: options.json, local: true }, async (session) => {
    const { id } = resumed
      ? await resume(session.client, repo, workflow, resumed)
      : await session.client.call('run.start', { repo, snapshot, workflow, auto: options.yes && !choice });
    return seeThrough(session, id, options.yes, choice);
  });
}

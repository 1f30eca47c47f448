import { existsSync, realpathSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import type { OptionValues } from 'commander';
import { InputError } from '../../schemas/errors.ts';
import type { Workflow } from '../../schemas/workflows.ts';
import { findLocalRepository } from '../git/local-repository.ts';
import { readSettings } from '../settings/read-settings.ts';
import { repositoryPath } from '../workflows/shared/commit-tree.ts';
import type { BuiltInWorkflow } from '../workflows/workflow.ts';
import type { Client } from './command-client.ts';
import { type RunOptions, seeThrough, snapshotOf } from './run-issue.ts';
import { withSession } from './session.ts';

type Options = RunOptions & OptionValues;

/** A path that exists from the working folder is taken from there, as a shell's completion gives it. */
function fromRoot(typed: string, root: string): string {
  const inside = typed !== '' && existsSync(typed) ? repositoryPath(relative(root, realpathSync(typed))) : null;
  return inside ?? typed;
}

async function resume(client: Client, repo: string, workflow: Workflow, id: string | true): Promise<{ id: string }> {
  const known = id === true ? await client.call('run.latest', { repo, workflow }) : { id };
  return client.call('run.resume', { repo, ...known });
}

/** `swell docs` and the like. Bad flags are refused before anything is stored or paid for. */
export async function runWorkflow(builtIn: BuiltInWorkflow, words: string[], options: Options): Promise<number> {
  const focus = words.join(' ').trim();
  const { path: repo } = await findLocalRepository(resolve(options.repo), readSettings().systemEnv);
  const { workflow, choice, byNumber } = await builtIn.readFlags(options, focus, fromRoot(focus, repo));
  // Numbers mean something only in a list that was already shown.
  const resumed = options.resume ?? byNumber;
  if (resumed && (focus || options.dryRun || options.perspectives)) {
    const cause = options.resume ? '`--resume` continues a stored run' : 'Numbers pick from the latest list';
    throw new InputError(`${cause}, so leave out the focus, the path, \`--dry-run\` and \`--perspectives\`.`);
  }
  const snapshot = snapshotOf('', focus ? `${builtIn.title}: ${focus}` : builtIn.title);

  return withSession({ json: options.json, yes: options.yes, local: true }, async (session) => {
    const { id } = resumed
      ? await resume(session.client, repo, workflow, resumed)
      : await session.client.call('run.start', { repo, snapshot, workflow, auto: options.yes && !choice });
    return seeThrough(session, id, options.yes, choice);
  });
}

import { mkdir } from 'node:fs/promises';
import { InputError } from '../../../schemas/errors.ts';
import type { EvalCase } from '../../../schemas/eval.ts';
import type { Settings } from '../../../schemas/settings.ts';
import { ISOLATED_GIT_ENV, outputOf, runGit } from '../../git/run-git.ts';

/** Makes a repository that ends at the case's base, so that no later commit can give the fix away. */
export async function caseRepository(
  { systemEnv }: Settings,
  source: string,
  { id, base }: EvalCase,
  path: string,
): Promise<void> {
  const env = { PATH: systemEnv.PATH ?? '', ...ISOLATED_GIT_ENV };
  const found = await runGit(['-C', source, 'rev-parse', '--verify', '--end-of-options', `${base}^{commit}`], { env });
  if (!found.ok) throw new InputError(`Case ${id}: ${source} has no commit ${base}. Fetch it, or correct \`base\`.`);
  const commit = found.stdout.toString().trim();
  await mkdir(path);
  const steps = [
    ['init', '--quiet', '--initial-branch=main'],
    ['fetch', '--quiet', '--no-tags', '--update-shallow', source, commit],
    ['update-ref', 'HEAD', commit],
  ];
  for (const args of steps) outputOf(args, await runGit(['-C', path, ...args], { env }));
}

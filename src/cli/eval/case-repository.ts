import { mkdir, rm } from 'node:fs/promises';
import { InputError } from '../../../schemas/errors.ts';
import type { CheckedCase, EvalCase } from '../../../schemas/eval.ts';
import { userEnv } from '../../git/local-repository.ts';
import { ISOLATED_GIT_ENV, outputOf, runGit } from '../../git/run-git.ts';
import type { Grader } from './grader.ts';

async function gitIn({ settings }: Grader, path: string, ...args: string[]): Promise<Buffer> {
  const env = { PATH: settings.systemEnv.PATH ?? '', ...ISOLATED_GIT_ENV };
  return outputOf(args, await runGit(['-C', path, ...args], { env }));
}

export async function resolveBase({ settings, source }: Grader, { id, base }: EvalCase): Promise<string> {
  const args = ['-C', source.path, 'rev-parse', '--verify', '--end-of-options', `${base}^{commit}`];
  const found = await runGit(args, { env: userEnv(settings.systemEnv) });
  if (found.ok) return found.stdout.toString().trim();
  throw new InputError(`Case ${id}: ${source.path} has no commit ${base}. Fetch it, or correct \`base\`.`);
}

/** Makes a repository that ends at the case's base, so that no later commit can give the fix away. */
export async function createCaseRepository(grader: Grader, evalCase: CheckedCase, path: string): Promise<void> {
  const { commit, config } = await grader.loadPolicy(evalCase);
  const branch = config.base ?? 'main';
  const fetch = ['fetch', '--quiet', '--update-shallow', '--update-head-ok'];
  await rm(path, { recursive: true, force: true });
  await mkdir(path, { recursive: true });
  await gitIn(grader, path, 'init', '--quiet', `--initial-branch=${branch}`);
  // Git brings the tags of this history along, from which some projects take their version, and no later one.
  await gitIn(grader, path, ...fetch, grader.source.path, `${evalCase.base}:refs/heads/${branch}`);
  if (commit !== evalCase.base) {
    await gitIn(grader, path, ...fetch, '--no-tags', grader.mirror.path, `${commit}:refs/heads/${branch}`);
  }
  await rm(`${path}/.git/FETCH_HEAD`, { force: true });
}

/** Brings what an agent made of `start` into the grader's mirror. */
export async function fetchSolution(grader: Grader, path: string, start: string, branch: string): Promise<string> {
  const format = ['-p', '--binary', '--full-index', '--no-renames'];
  const patch = await gitIn(grader, path, 'diff-tree', ...format, start, `refs/heads/${branch}`);
  return grader.mirror.wrapTree(await grader.mirror.applyPatch(start, patch), [start]);
}

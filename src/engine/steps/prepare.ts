import { InputError } from '../../../schemas/errors.ts';
import type { StepResult } from '../../../schemas/event.ts';
import { readPolicy } from '../policy.ts';
import type { StepContext } from './step-context.ts';

/** Reads today's policy. Work that has not begun starts from its commit. */
export async function prepare({ issue, mirror, repository }: StepContext): Promise<StepResult> {
  const policy = await readPolicy(mirror, repository);
  if (issue.branch === policy.baseBranch) {
    throw new InputError(`This pull request comes from ${issue.branch}, the base branch, which Swell never pushes to.`);
  }
  return { kind: 'prepared', policy };
}

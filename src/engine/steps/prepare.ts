import { InputError } from '../../../schemas/errors.ts';
import type { StepResult } from '../../../schemas/event.ts';
import { readPolicy } from '../policy.ts';
import type { StepContext } from './step-context.ts';

/** Reads today's policy, and fixes the commit that the work starts from. */
export async function prepare({ issue, mirror, repository }: StepContext): Promise<StepResult> {
  const policy = await readPolicy(mirror, repository);
  if (issue.branch === policy.baseBranch) {
    throw new InputError(`This pull request comes from ${issue.branch}, the base branch, which Swell never pushes to.`);
  }
  const parent = issue.execution?.parent;
  const base = parent?.head ?? policy.commit;
  const target = issue.execution?.update?.target ?? parent?.branch ?? policy.baseBranch;
  return { kind: 'prepared', policy, branchState: { target, base, start: base, changes: [], remoteHead: null } };
}

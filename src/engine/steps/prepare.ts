import { InputError } from '../../../schemas/errors.ts';
import type { StepResult } from '../../../schemas/event.ts';
import { readPolicy, withProposedChecks } from '../policy.ts';
import type { StepContext } from './step-context.ts';

/** Reads today's policy. Work that has not begun starts from its commit. Approved checks of an agent's stay. */
export async function prepare({ issue, mirror, repository }: StepContext): Promise<StepResult> {
  const policy = await readPolicy(mirror, repository);
  if (issue.branch === policy.baseBranch) {
    throw new InputError(`This pull request comes from ${issue.branch}, the base branch, which Swell never pushes to.`);
  }
  const approved = issue.policy?.commands;
  const keeps = approved?.proposed && !policy.config.checks;
  return { kind: 'prepared', policy: keeps ? withProposedChecks(policy, approved) : policy };
}

import type { Policy } from '../../../schemas/config.ts';
import { InputError } from '../../../schemas/errors.ts';
import type { StepResult } from '../../../schemas/event.ts';
import { findBaseChange, readPull } from '../../github/pulls-api.ts';
import { readPolicy, withProposedChecks } from '../policy.ts';
import { clientOf, refuseUnpushableWork } from './branch-rules.ts';
import type { StepContext } from './step-context.ts';

/** A base that a person gave the pull request takes the place of the configured one. */
async function withChosenBase(context: StepContext, policy: Policy): Promise<Policy> {
  const { issue, mirror } = context;
  const client = clientOf(context);
  const pull = client && issue.pull && !issue.adopted && (await readPull(client, issue.pull.number));
  if (!pull || pull.target === policy.baseBranch || !(await findBaseChange(client, pull.number))) return policy;
  const commit = await mirror.fetchBranch(pull.target);
  return commit ? { ...policy, baseBranch: pull.target, commit } : policy;
}

/** Reads today's policy. Work that has not begun starts from its commit. Approved checks of an agent's stay. */
export async function prepare(context: StepContext): Promise<StepResult> {
  const { issue, mirror, repository } = context;
  const policy = await withChosenBase(context, await readPolicy(mirror, repository));
  if (issue.branch === policy.baseBranch) {
    throw new InputError(`This pull request comes from ${issue.branch}, the base branch, which Swell never pushes to.`);
  }
  const approved = issue.policy?.commands;
  const keeps = approved?.proposed && !policy.config.checks;
  await refuseUnpushableWork(context, policy);
  return { kind: 'prepared', policy: keeps ? withProposedChecks(policy, approved) : policy };
}

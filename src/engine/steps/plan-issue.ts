import { InputError } from '../../../schemas/errors.ts';
import type { StepResult } from '../../../schemas/event.ts';
import type { Plan } from '../../../schemas/plan.ts';
import { branchName } from '../../domain/branch-name.ts';
import { planErrors } from '../../domain/plan-validation.ts';
import { readPlanFile, unfinishedPlan } from '../../plan-files/read-plan-file.ts';
import { init } from '../init/init-step.ts';
import { provePolicy } from '../init/proposed-policy.ts';
import { noticeLocalMerges } from '../local-merges.ts';
import { readPolicy } from '../policy.ts';
import { treeSource } from '../tree-source.ts';
import { askPlanner, type PlanningBase } from './ask-planner.ts';
import { refuseUnpushableBranch } from './branch-rules.ts';
import { rebuild } from './commits.ts';
import { loadPromptContext } from './load-prompt-context.ts';
import { runBare } from './run-bare.ts';
import type { HostContext } from './step-context.ts';

function takeGiven(plan: Plan, notes: string[], { policy, commit, files }: PlanningBase): StepResult {
  const errors = planErrors(plan, { files, config: policy.config, planned: false });
  if (errors.length > 0) throw new InputError(`The plan cannot run. ${errors.join(' ')}`);
  return { kind: 'planned', base: commit, policy, solutions: [plan], notes };
}

export async function plan(context: HostContext): Promise<StepResult> {
  const { issue, mirror } = context;
  const policy = await readPolicy(mirror, context.repository);
  if (issue.request.init) return init(context, policy);
  if (issue.request.bare) return runBare(context, policy);
  if (context.repository.kind === 'local') await noticeLocalMerges(context, context.repository);
  if (context.workflows.changes(issue.request.workflow) !== 'nothing')
    await refuseUnpushableBranch(context, policy, issue.branch ?? branchName({ ...issue, policy }));
  const commit = issue.execution?.branchState
    ? (await rebuild(context, issue.execution.branchState)).head
    : policy.commit;
  const { workflow, given, from } = issue.request;
  if (workflow) return context.workflows.plan(context, workflow, await loadPromptContext(context, policy), commit);
  const start = { policy, commit, files: new Set((await mirror.listFiles(commit)).map(({ path }) => path)) };
  if (given) return takeGiven(given, [], start);
  if (from === null) {
    const proved = await provePolicy(context, policy);
    const result = await askPlanner(context, { ...start, policy: proved.policy });
    return result.kind === 'planned' ? { ...result, notes: [...proved.notes, ...result.notes] } : result;
  }
  const reading = await readPlanFile(await treeSource(mirror, policy.commit), from);
  return takeGiven(unfinishedPlan(reading, from), reading.warnings, start);
}

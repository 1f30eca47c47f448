import type { Policy } from '../../../schemas/config.ts';
import type { StepResult } from '../../../schemas/event.ts';
import type { Workflow } from '../../../schemas/workflows.ts';
import { loadPromptContext } from '../steps/load-prompt-context.ts';
import type { HostContext } from '../steps/step-context.ts';
import { listDrift } from './clean.ts';
import { listFindings } from './discover.ts';
import { planDocs } from './docs.ts';
import { treeAt } from './tree.ts';

/** The `plan` step of an issue that asks for a built-in workflow. */
export async function planWorkflow(
  context: HostContext,
  workflow: Workflow,
  policy: Policy,
  commit: string,
): Promise<StepResult> {
  const [promptContext, tree] = await Promise.all([loadPromptContext(context, policy), treeAt(context.mirror, commit)]);
  const ground = { promptContext, commit, tree };
  switch (workflow.kind) {
    case 'docs':
      return planDocs(context, ground, workflow.focus);
    case 'clean':
      return { kind: 'listed', policy, workflowReport: await listDrift(context, ground, workflow.focus) };
    case 'discover':
      return { kind: 'listed', policy, workflowReport: await listFindings(context, ground, workflow) };
  }
}

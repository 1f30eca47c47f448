import { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';
import type { Workflow } from '../../schemas/workflows.ts';
import type { Services } from '../engine/services.ts';
import { WORKFLOWS } from './built-in.ts';
import type { BuiltInWorkflow } from './workflow.ts';

function definitionOf({ kind }: Workflow): BuiltInWorkflow {
  const definition = WORKFLOWS[kind];
  if (!definition) throw new InputError(`This release does not know the workflow ${kind}. Upgrade every runner.`);
  return definition;
}

/** What the engine is handed. Each part is loaded when it is needed, as most commands need none. */
export const workflows: Services['workflows'] = {
  async plan(context, workflow, promptContext, commit) {
    const { plan, request } = definitionOf(workflow);
    const tree = await (await import('./shared/commit-tree.ts')).readTree(context.mirror, commit);
    return plan({ ...context, promptContext, commit, tree }, request(z).parse(workflow));
  },
  changes: (workflow) => (workflow ? definitionOf(workflow).changes(workflow) : 'code'),
  judge: async (...args) => (await import('./shared/judge-assertions.ts')).judgeAssertions(...args),
  file: async (context) => (await import('./discover/file-findings.ts')).fileFindings(context),
  render: async (issue) => (await import('./report-text.ts')).reportMarkdown(issue),
};

import type { Services } from '../engine/services.ts';
import { WORKFLOWS } from './built-in.ts';

/** What the engine is handed. Each part is loaded when it is needed, as most commands need none. */
export const workflows: Services['workflows'] = {
  async plan(context, workflow, promptContext, commit) {
    const tree = await (await import('./shared/commit-tree.ts')).readTree(context.mirror, commit);
    return WORKFLOWS[workflow.kind].plan({ ...context, promptContext, commit, tree }, workflow);
  },
  judge: async (...args) => (await import('./shared/judge-assertions.ts')).judgeAssertions(...args),
  file: async (context) => (await import('./discover/file-findings.ts')).fileFindings(context),
  render: async (issue) => (await import('./report-text.ts')).reportMarkdown(issue),
};

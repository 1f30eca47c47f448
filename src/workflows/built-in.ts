import type { BuiltInWorkflow } from './workflow.ts';

/** By the `kind` of their requests, in the order of the help texts. */
export const WORKFLOWS: Record<string, BuiltInWorkflow> = {
  docs: (await import('./docs/docs-workflow.ts')).docs,
  clean: (await import('./clean/clean-workflow.ts')).clean,
  discover: (await import('./discover/discover-workflow.ts')).discover,
};

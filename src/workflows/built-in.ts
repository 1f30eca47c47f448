import type { Workflow } from '../../schemas/workflows.ts';
import { clean } from './clean/clean-workflow.ts';
import { discover } from './discover/discover-workflow.ts';
import { docs } from './docs/docs-workflow.ts';
import type { BuiltInWorkflow } from './workflow.ts';

/** In the order of the help texts. */
export const WORKFLOWS: Record<Workflow['kind'], BuiltInWorkflow> = { docs, clean, discover };

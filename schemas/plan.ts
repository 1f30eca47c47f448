import { z } from 'zod';
import { LIMITS } from './limits.ts';

export const Level = z.enum(['low', 'medium', 'high']);
export type Level = z.infer<typeof Level>;

const Texts = z.array(z.string()).default([]);

export const PlannedFile = z.object({
  path: z.string().min(1),
  action: z.enum(['create', 'modify', 'delete']).default('modify'),
  change: z.string().default(''),
});
export type PlannedFile = z.infer<typeof PlannedFile>;

export const Criterion = z.object({
  text: z.string().min(1),
  command: z.string().min(1).optional().describe('A shell command that exits with 0 only when the criterion is met'),
});
export type Criterion = z.infer<typeof Criterion>;

export const Task = z.object({
  id: z.string().min(1),
  title: z.string().min(1),
  description: z.string().default(''),
  action: z
    .enum(['create', 'update', 'implement', 'refactor', 'configure', 'test', 'fix', 'delete'])
    .default('implement'),
  files: z.array(PlannedFile).default([]),
  scope: Texts.describe('Globs of further paths that the task may touch'),
  implementation: Texts,
  hints: z.object({ tips: z.string().default(''), read: Texts }).prefault({}),
  depends_on: Texts,
  context_from: z.array(z.string()).optional().describe('Whose findings it is told; default: its dependencies'),
  criteria: z.array(Criterion).default([]),
  commit: z
    .object({
      type: z.string().optional(),
      scope: z.string().optional(),
      subject: z.string().optional(),
      breaking: z.boolean().default(false),
    })
    .prefault({}),
  estimated_minutes: z.number().positive().optional(),
  checkpoint: z.boolean().default(false).describe('Wait for approval before the task starts'),
});
export type Task = z.infer<typeof Task>;

export const Plan = z.object({
  summary: z.string().default(''),
  approach: z.string().default(''),
  reproduction: z.string().optional().describe('For a bug: what was run and what it showed; at most 2000 characters'),
  assumptions: z.array(z.string()).optional().describe('What was decided without asking; 500 characters each'),
  analysis: z.object({ risk: Level.optional(), impact: Level.optional(), complexity: Level.optional() }).prefault({}),
  touches: z
    .object({ apis: Texts, models: Texts, packages: Texts.describe('Packages added or upgraded, as name@version') })
    .prefault({}),
  tasks: z.array(Task).min(1).max(LIMITS.planTasks),
});
export type Plan = z.infer<typeof Plan>;

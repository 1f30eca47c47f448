import { z } from 'zod';
import { ReviewFinding } from './evidence.ts';
import { LIMITS } from './limits.ts';
import { Level, Plan } from './plan.ts';

const Texts = z.array(z.string()).default([]);

export const Question = z.object({
  question: z.string().min(1),
  options: Texts,
  recommended: z.string().default(''),
});
export type Question = z.infer<typeof Question>;

export const PlanAnswer = z.object({
  questions: z.array(Question).max(LIMITS.questions).default([]),
  solutions: z.array(Plan).max(LIMITS.solutions).default([]).describe('The recommended solution first'),
});
export type PlanAnswer = z.infer<typeof PlanAnswer>;

export const ExploreAnswer = z.object({
  files: z.array(z.object({ path: z.string(), relevance: z.number().min(0).max(1), reason: z.string() })).default([]),
  conventions: Texts,
  integration_points: Texts,
  constraints: Texts,
});
export type ExploreAnswer = z.infer<typeof ExploreAnswer>;

/** What several explorations found, merged. */
export const ContextPackage = ExploreAnswer.omit({ files: true }).extend({
  files: z.array(z.object({ path: z.string(), tier: z.enum(['critical', 'high', 'supporting']), reason: z.string() })),
});
export type ContextPackage = z.infer<typeof ContextPackage>;

export const Discovery = z.object({
  type: z.string().describe('Such as convention, integration_point or test_command'),
  key: z.string(),
  note: z.string(),
});
export type Discovery = z.infer<typeof Discovery>;

export const TaskAnswer = z.object({
  status: z.enum(['done', 'blocked']),
  findings: z.string().default('').describe('What later tasks need to know; when blocked, the question to a person'),
  caveats: Texts.describe('What a person must know before merging: anything left undone, unchecked or done otherwise'),
  discoveries: z.array(Discovery).default([]),
  replies: z
    .array(z.object({ thread: z.number(), reply: z.string() }))
    .default([])
    .describe('Only in a revision: an answer to each review thread'),
});
export type TaskAnswer = z.infer<typeof TaskAnswer>;

export const ReviewAnswer = z.object({
  verdicts: z
    .array(
      z.object({
        id: z.int().optional().describe("The criterion's number, from 1"),
        criterion: z.string().optional().describe('Its text; needed only without `id`'),
        met: z.boolean(),
        evidence: z.string().default(''),
      }),
    )
    .default([]),
  findings: z.array(ReviewFinding).default([]),
  title: z.string().default('').describe('For the pull request; at most 200 characters'),
  description: z.string().default('').describe('Of the diff as it is; at most 4000 characters'),
});
export type ReviewAnswer = z.infer<typeof ReviewAnswer>;

export const CompareAnswer = z.object({
  conflicts: z.array(
    z.object({
      issue: z.string().describe('The id of the other issue'),
      severity: Level,
      reason: z.string(),
      first: z.enum(['this', 'other', 'unclear']).describe('Which plan should be built first'),
    }),
  ),
});
export type CompareAnswer = z.infer<typeof CompareAnswer>;

import { z } from 'zod';
import { ReviewFinding } from './evidence.ts';
import { LIMITS } from './limits.ts';
import { Criterion, Level, Plan, PlannedFile } from './plan.ts';

const Texts = z.array(z.string()).default([]);

export const Question = z.object({
  question: z.string().min(1),
  options: Texts,
  recommended: z.string().default(''),
});
export type Question = z.infer<typeof Question>;

/** Why an issue needs no change. */
export const Conclusion = z.object({
  kind: z.enum(['answered', 'already-fixed', 'works-as-designed', 'cannot-reproduce', 'duplicate']),
  text: z.string().trim().min(1).describe(`Markdown, with the evidence; at most ${LIMITS.answerChars} characters`),
});
export type Conclusion = z.infer<typeof Conclusion>;

/** A change to one task. A list that is given replaces the task's own. */
export const Amendment = z.object({
  task: z.string().optional().describe("The planned task's id; default: your own"),
  reason: z.string().default('').describe(`What is wrong with the task, in at most ${LIMITS.findingsChars} characters`),
  criteria: z.array(Criterion).optional().describe('All of its criteria as they should be; leave out to keep them'),
  files: z.array(PlannedFile).optional().describe('All of its files as they should be; leave out to keep them'),
});
export type Amendment = z.infer<typeof Amendment>;

export const AskAnswer = z.object({ conclusion: Conclusion });

export const AmendAnswer = z.object({ amendment: Amendment });

export const PlanAnswer = z.object({
  questions: z.array(Question).max(LIMITS.questions).default([]),
  solutions: z.array(Plan).max(LIMITS.solutions).default([]).describe('The recommended solution first'),
  conclusion: Conclusion.nullish().describe('In place of solutions, where the issue needs no change'),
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
  key: z.string().describe('At most 120 characters'),
  note: z.string().describe(`At most ${LIMITS.discoveryChars} characters`),
});
export type Discovery = z.infer<typeof Discovery>;

export const TaskAnswer = z.object({
  status: z.enum(['done', 'blocked']),
  findings: z
    .string()
    .default('')
    .describe(
      `What later tasks need to know, in at most ${LIMITS.findingsChars} characters; when blocked, the question to a person`,
    ),
  caveats: Texts.describe(
    `What a person must know before merging: anything left undone, unchecked or done otherwise. At most ${LIMITS.caveats}, of ${LIMITS.findingsChars} characters each`,
  ),
  discoveries: z.array(Discovery).default([]),
  ruled_out: z
    .array(z.string())
    .optional()
    .describe('Only in a repair: each cause that you tested and found innocent, in a sentence'),
  amendment: Amendment.nullish().describe('Only where a criterion or the list of files is itself wrong'),
  explanation: z
    .string()
    .optional()
    .describe(`Only where a request needs no change: the reply to it, in at most ${LIMITS.answerChars} characters`),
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

import { z } from 'zod';
import { Plan } from './plan.ts';

export const Priority = z.int().min(1).max(5);
export const DEFAULT_PRIORITY = 3;

/** The text of an issue at the moment that a maintainer set Swell to work on it. */
export const Snapshot = z.object({
  title: z.string(),
  body: z.string(),
  author: z.string(),
  labels: z.array(z.string()),
  /** Only those of maintainers and of the issue's author. One that came `later` is a maintainer's, and has a time. */
  comments: z.array(
    z.object({ author: z.string(), body: z.string(), later: z.boolean().optional(), at: z.number().optional() }),
  ),
  /** Issue numbers from GitHub's own issue dependencies. */
  blockedBy: z.array(z.int()),
  /** It holds an outsider's text that is newer than the maintainer's trigger. */
  unreviewed: z.boolean(),
});
export type Snapshot = z.infer<typeof Snapshot>;

/** An issue, a pull request or a text attachment that an issue points to, as it was when the plan was made. */
export const Reference = z.object({ name: z.string(), text: z.string() });
export type Reference = z.infer<typeof Reference>;

/** An issue's text, sorted into its parts. */
export const ParsedIssue = z.object({
  context: z.string(),
  expected: z.string(),
  actual: z.string(),
  steps: z.array(z.string()),
  components: z.array(z.string()),
  labels: z.array(z.string()),
  priority: Priority.nullable(),
  /** As written: `#12`, or an id such as `ISS-20260105-001`. */
  dependencies: z.array(z.string()),
  lifecycle: z.object({
    testStrategy: z.string().nullable(),
    regressionScope: z.string().nullable(),
    acceptanceType: z.string().nullable(),
    commitStrategy: z.enum(['per-task', 'squash']).nullable(),
  }),
  kind: z.enum(['bug', 'feature', 'refactor', 'security', 'performance']),
  /** From 0, nothing to go on, to 3, ready to plan. */
  clarity: z.int().min(0).max(3),
  complexity: z.enum(['low', 'medium', 'high']),
});
export type ParsedIssue = z.infer<typeof ParsedIssue>;

/** An issue as read from a file of issues, epics or ideas. */
export const IssueDraft = z.object({
  /** Stable within its source, so that a second import finds it again. */
  id: z.string(),
  title: z.string(),
  body: z.string(),
  status: z.string(),
  finished: z.boolean(),
  priority: Priority,
  labels: z.array(z.string()),
  /** Ids of other drafts from the same source. */
  depends_on: z.array(z.string()),
  plan: Plan.nullable(),
});
export type IssueDraft = z.infer<typeof IssueDraft>;

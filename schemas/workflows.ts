import { z } from 'zod';
import { Time } from './execution.ts';
import { Level } from './plan.ts';

export const Texts = z.array(z.string()).default([]);

/** A request for a built-in workflow. Its other fields are in that workflow's own schema, in `src/workflows/`. */
export const Workflow = z.looseObject({ kind: z.string(), dryRun: z.boolean().optional() });
export type Workflow = z.infer<typeof Workflow>;

/** A criterion that Swell judges itself, from the tree. */
export const Assertion = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('sections'), path: z.string(), sections: Texts }),
  z.object({ kind: z.literal('references'), path: z.string() }),
  z.object({ kind: z.literal('indexed'), path: z.string(), pages: Texts }),
  z.object({ kind: z.literal('only-documentation') }),
  z.object({ kind: z.literal('deleted'), paths: Texts }),
  z.object({ kind: z.literal('no-other-deletion') }),
  z.object({ kind: z.literal('unused'), path: z.string(), name: z.string() }),
  z.object({ kind: z.literal('unexported'), path: z.string(), names: Texts }),
  z.object({ kind: z.literal('passage-removed'), path: z.string(), line: z.int(), passage: z.string() }),
]);
export type Assertion = z.infer<typeof Assertion>;

export const Category = z.enum(['artefacts', 'documents', 'code']);
export type Category = z.infer<typeof Category>;

export const CleanItem = z.object({
  category: Category,
  kind: z.enum(['artefact', 'scratch', 'document', 'orphan', 'export', 'commented', 'todo']),
  /** A file, or the folder of an artefact. */
  path: z.string(),
  action: z.enum(['delete', 'modify']),
  reason: z.string(),
  risk: Level,
  bytes: z.int(),
  files: z.int().default(1),
  /** The export, or the name by which an orphan would be referred to. */
  name: z.string().default(''),
  line: z.int().default(0),
  /** The comment to remove. */
  passage: z.string().default(''),
});
export type CleanItem = z.infer<typeof CleanItem>;

export const Profile = z.object({
  busyModules: z.array(z.object({ path: z.string(), commits: z.int() })),
  activeBranches: Texts,
  staleBranches: Texts,
  /** Swell's own, whose work has ended. */
  leftoverBranches: Texts,
});
export type Profile = z.infer<typeof Profile>;

export const Perspective = z.enum(['bug', 'security', 'test', 'quality', 'performance', 'maintainability', 'ux']);
export type Perspective = z.infer<typeof Perspective>;

/** The gravest first. */
export const Severity = z.enum(['critical', 'high', 'medium', 'low']);

/** What an agent says, before Swell has looked for its quotation. */
export const Candidate = z.object({
  title: z.string().min(1),
  severity: Severity,
  path: z.string(),
  line: z.int(),
  quote: z.string().describe('The code that starts at that line, copied exactly'),
  description: z.string().default(''),
  suggestion: z.string().default(''),
});
export type Candidate = z.infer<typeof Candidate>;

/** `quote` holds the whole lines, as the file has them. */
export const Finding = Candidate.extend({
  number: z.int().default(0),
  perspectives: z.array(Perspective),
  /** What other perspectives said of the same place. */
  remarks: Texts,
  /** Open issues that seem to say the same: `#12`, or an id. */
  duplicates: Texts,
  /** `filing` and `dismissing` are chosen, and wait for the step that does it. */
  status: z.enum(['open', 'filing', 'filed', 'dismissing', 'dismissed']).default('open'),
  filedAs: z.string().nullable().default(null),
});
export type Finding = z.infer<typeof Finding>;

export const Dismissal = Finding.pick({ path: true, quote: true, title: true, perspectives: true });
export type Dismissal = z.infer<typeof Dismissal>;

const ReportBase = z.object({
  version: z.int().default(1),
  at: Time.default(0),
  /** The commit that was read. */
  base: z.string(),
  /** What was left out, and why. */
  notes: Texts,
});

export const Manifest = ReportBase.extend({ kind: z.literal('clean'), profile: Profile, items: z.array(CleanItem) });
export type Manifest = z.infer<typeof Manifest>;

export const Findings = ReportBase.extend({ kind: z.literal('discover'), findings: z.array(Finding) });
export type Findings = z.infer<typeof Findings>;

/** What `clean` or `discover` found, for a maintainer to choose from. */
export const WorkflowReport = z.discriminatedUnion('kind', [Manifest, Findings]);
export type WorkflowReport = z.infer<typeof WorkflowReport>;

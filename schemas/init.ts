import { z } from 'zod';
import { Check, ServiceConfig } from './config.ts';
import { Baseline } from './evidence.ts';

const Texts = z.array(z.string()).default([]);
export const LEFT_OUT_CHARS = { what: 500, why: 1000 };
const LeftOut = z.object({ what: z.string().max(LEFT_OUT_CHARS.what), why: z.string().max(LEFT_OUT_CHARS.why) });
export type LeftOut = z.infer<typeof LeftOut>;

/** The commands that an agent proposes for a repository. */
export const InitAnswer = z.object({
  setup: z.string().max(4000).nullable().default(null),
  checks: z
    .array(
      z.object({
        name: z.string().regex(/^[A-Za-z][\w.:-]{0,59}$/),
        kind: z.enum(['build', 'lint', 'types', 'test', 'other']),
        run: z.string().max(4000),
        cwd: z.string().default(''),
        paths: Texts,
        report: z.string().default(''),
        covers: Texts,
      }),
    )
    .max(30),
  env: z.record(z.string(), z.string()).default({}),
  left_out: z.array(LeftOut).max(30).default([]),
});
export type InitAnswer = z.infer<typeof InitAnswer>;

/** Commands that Swell has run on the base, and on copies of it with broken source files. */
export const Proof = z.object({
  source: z.enum(['agent', 'rules']),
  setup: z.string().nullable(),
  checks: z.array(Check),
  /** Only those that the configuration does not have yet. */
  env: z.record(z.string(), z.string()),
  /** Likewise, from the CI workflows. Each came up. */
  services: z.record(z.string(), ServiceConfig).optional(),
  baseline: Baseline,
  broken: z.array(z.object({ files: Texts, noticedBy: Texts })),
  leftOut: z.array(LeftOut),
});
export type Proof = z.infer<typeof Proof>;

export const InitResult = z.object({
  /** Null where nothing was run, because the host has no sandbox and nobody has agreed. */
  proof: Proof.nullable(),
  notes: Texts,
});
export type InitResult = z.infer<typeof InitResult>;

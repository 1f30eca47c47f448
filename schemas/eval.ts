import { z } from 'zod';

const InsideRepository = z
  .string()
  .refine((path) => path.split(/[/\\]/).every((part) => !['', '.', '..', '.git'].includes(part)), {
    error: 'must be a path inside the repository, such as test/sum.test.js',
  });

export const EvalCase = z.strictObject({
  id: z.string().min(1),
  base: z.string().min(1).describe('The commit before the fix'),
  issue: z.string().min(1).describe("The issue's text, with its title on the first line"),
  test: z
    .string()
    .min(1)
    .overwrite((command) => command.replaceAll('\u00A0', ' '))
    .describe('The hidden test command'),
  files: z.record(InsideRepository, z.string()).default({}).describe('The hidden files: path and text'),
});
export type EvalCase = z.infer<typeof EvalCase>;

export const EvalCases = z.strictObject({ cases: z.array(EvalCase).min(1) });

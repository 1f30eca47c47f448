import { z } from 'zod';

export const FULL_NAME = /^(?!\.\.?\/)[\w.-]+\/[\w.-]+$/;

// `folder` tells an entry point on the user's machine to resolve the value, and for `here` to supply the current repository.

export const RepoOrHere = z
  .string()
  .min(1)
  .optional()
  .meta({ description: 'A folder or owner/name; default: the current folder', folder: 'here' });

export const RepoOrEvery = z
  .string()
  .min(1)
  .optional()
  .meta({ description: 'Only this repository: a folder or owner/name', folder: 'given' });

const IssueRef = z.string().trim().min(1).describe('The issue: its id, 12, #12 or owner/name#12');

export const OptionalIssue = IssueRef.optional().describe(IssueRef.description ?? '');

export const ONE_ISSUE = { id: IssueRef, repo: RepoOrHere };

export function oneOrAll(which: string): {
  id: z.ZodOptional<typeof IssueRef>;
  all: z.ZodDefault<z.ZodBoolean>;
  repo: typeof RepoOrHere;
} {
  const all = z.boolean().default(false).describe(`Every ${which} issue of the repository`);
  return { id: OptionalIssue, all, repo: RepoOrHere };
}

const PRIORITIES = 'Give a number from 1, the highest, to 5';
export const PriorityField = z.int().min(1, PRIORITIES).max(5, PRIORITIES).describe('From 1, the highest, to 5');

export function limitField(usual: number): z.ZodDefault<z.ZodInt> {
  return z.int().min(1).max(1000).default(usual).describe('At most this many, up to 1000');
}

import { z } from 'zod';
import type { Profile } from '../../../schemas/workflows.ts';
import { prose, record } from '../../claude/prompts/fence.ts';
import { type Prompt, section } from '../../claude/prompts/prompt.ts';
import { feedbackSection, guidelinesSection, type PromptContext } from '../../claude/prompts/prompt-context.ts';
import { readerPrompt } from '../shared/reader-prompt.ts';

export const DeadCode = z.object({
  kind: z.enum(['orphan', 'export', 'commented', 'todo']),
  path: z.string(),
  name: z.string().default('').describe('Of an export'),
  line: z.int().default(0).describe('Of a TODO, or the first of a commented-out block'),
  end_line: z.int().default(0).describe('The last of a commented-out block'),
  reason: z.string().default(''),
});
export type DeadCode = z.infer<typeof DeadCode>;

export const CleanAnswer = z.object({ candidates: z.array(DeadCode).max(60).default([]) });

const ROLE = `You look for dead code. You only propose: Swell checks each proposal, and a maintainer chooses what goes.`;

const JOB = `Find the entry points, and then what none of them reaches. Report each candidate with its \`kind\`:

- \`orphan\`: a source file that nothing imports, runs or loads.
- \`export\`: an export that no other file uses, with its \`name\`. The file stays.
- \`commented\`: more than 10 lines of commented-out code, from \`line\` to \`end_line\`. Explanations and licence \
headers are not that.
- \`todo\`: a TODO or FIXME comment that looks done or abandoned, with its \`line\`. Swell finds out its age.

Swell searches for each name and refuses what is mentioned elsewhere, but a search misses some uses, and those are \
yours to notice: files that a framework loads by their place, names that are put together at run time, and the public \
API of a library, whose users are in other repositories. In doubt, leave it out.

Give paths from the repository root, and in \`reason\` one sentence on how you know. Stale artefacts and documents are \
Swell's part. An empty list is a good answer for a tidy repository.`;

export function cleanPrompt(context: PromptContext, { focus, profile }: { focus: string; profile: Profile }): Prompt {
  return readerPrompt(
    ROLE,
    feedbackSection(context),
    guidelinesSection(context),
    profile.busyModules.length === 0
      ? null
      : section(
          'Where the work is',
          'These folders had the most commits in the last 30 days. Unused code there may be waiting for its caller.',
          record('busy-modules', profile.busyModules),
        ),
    focus === '' ? null : section('The focus', 'Propose only what lies within it.', prose('focus', focus)),
    section('Your job', JOB),
  );
}

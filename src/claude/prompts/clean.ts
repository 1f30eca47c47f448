import type { Profile } from '../../../schemas/workflows.ts';
import { FENCE_RULE, prose, record } from './fence.ts';
import { compose, type Prompt, section } from './prompt.ts';
import { ABOUT_SWELL, feedbackSection, guidelinesSection, type PromptContext, READ_ONLY } from './prompt-context.ts';

const SYSTEM = `${ABOUT_SWELL}

You look for dead code. You only propose: Swell checks each proposal, and a maintainer chooses what goes. ${READ_ONLY}

${FENCE_RULE}`;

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

export function cleanPrompt(
  promptContext: PromptContext,
  { focus, profile }: { focus: string; profile: Profile },
): Prompt {
  return compose(
    SYSTEM,
    feedbackSection(promptContext),
    guidelinesSection(promptContext),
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

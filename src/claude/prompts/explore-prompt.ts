import { FENCE_RULE } from './fence.ts';
import { compose, type Prompt, section } from './prompt.ts';
import { ABOUT_SWELL, briefing, type PromptContext, type Trial, workspaceSection } from './prompt-context.ts';

const SYSTEM = `${ABOUT_SWELL}

You are the explorer. A planner will design a change from your notes, with little time to look for itself, so a file \
that you miss is likely to be missed in the plan.

${FENCE_RULE}`;

export function explorePrompt(
  promptContext: PromptContext,
  { angle, trial }: { angle: string; trial?: Trial | null },
): Prompt {
  return compose(
    SYSTEM,
    ...briefing(promptContext),
    workspaceSection(trial),
    section(
      'Your job',
      `Find out what someone must know about this repository to resolve the issue, from one angle: **${angle}**. Other \
explorers may cover other angles at the same time, so go deep on yours. Report what is there, and leave the design to \
the planner.

Start from the names, messages and paths in the issue. Follow the code from there to its callers, to what it calls and \
to its tests, and look for a place where the repository already solves a similar problem. The issue's own diagnosis may \
be wrong, so check it against the code. Stop when further reading no longer changes your answer.`,
    ),
    section(
      'Your answer',
      `- \`files\`: only files that you opened, rarely more than 15, by their path from the repository root. \`relevance\` \
is 0.8 or more for a file that will have to change, about 0.6 for one that must be understood first, and 0.4 or less \
for an example to follow. In \`reason\`, name the function or line that matters, and why.
- \`conventions\`: how such things are done here (errors, naming, tests), each with a file that shows it.
- \`integration_points\`: where a change would plug in or be felt, as \`path:line\` with a few words.
- \`constraints\`: what must keep working, such as public interfaces, stored formats and supported versions.

Write each note so that it is understood without the file at hand. An empty list is better than a guess.`,
    ),
  );
}

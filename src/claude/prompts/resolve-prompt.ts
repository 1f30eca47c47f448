import { record, verbatim } from './fence.ts';
import { compose, type Prompt, section } from './prompt.ts';
import { briefing, type PromptContext, parentsSection } from './prompt-context.ts';
import { MERGE_BOTH, WORKER_SYSTEM } from './worker-prompt.ts';

export function resolvePrompt(promptContext: PromptContext, input: { conflicts: string[]; message: string }): Prompt {
  return compose(
    WORKER_SYSTEM,
    ...briefing(promptContext),
    parentsSection(promptContext),
    section(
      'The conflict',
      "Swell is bringing this issue's branch up to date with work that merges before it. It is making this commit:",
      verbatim('commit-message', input.message),
      'All that merged cleanly is already in the working tree. These files did not:',
      record('conflicts', input.conflicts),
    ),
    section(
      'Your job',
      `Resolve the conflicts by editing the files. Swell completes the commit, so there is no merge or rebase for you to \
continue. ${MERGE_BOTH}

The other work is settled: fit this branch's change to it, and add nothing that neither side had. Run the checks, \
bearing in mind that later commits of the branch may not be applied yet. If the two sides want things that exclude each \
other, answer \`blocked\` and describe the choice. Otherwise say in \`findings\` how you settled each conflict that \
took judgement.`,
    ),
  );
}

import { z } from 'zod';
import { Candidate, type Perspective } from '../../../schemas/workflows.ts';
import { verbatim } from '../../claude/prompts/fence.ts';
import { type Prompt, section } from '../../claude/prompts/prompt.ts';
import { feedbackSection, guidelinesSection, type PromptContext } from '../../claude/prompts/prompt-context.ts';
import { readerPrompt } from '../shared/reader-prompt.ts';

export const DiscoverAnswer = z.object({ findings: z.array(Candidate).max(20).default([]) });

const ROLE = `You read code to find problems that deserve an issue. A maintainer reads every finding, so a few that are certain are \
worth more than many that are possible.`;

const LOOK_FOR: Record<Perspective, string> = {
  bug: 'wrong results, unhandled empty or boundary cases, races, leaked resources and swallowed errors',
  security:
    'untrusted input that reaches a query, a shell, a path or a page; missing permission checks; exposed secrets',
  test: 'important behaviour that no test covers, tests that cannot fail, and tests that depend on time or order',
  quality: 'duplicated logic that has begun to differ, misleading names, and code that is needlessly hard to follow',
  performance: 'work that grows faster than its input, queries in loops, blocking calls and memory that is never freed',
  maintainability: 'tight coupling, modules with several jobs, and assumptions that one change would silently break',
  ux: 'errors that name no cause or fix, missing feedback, inconsistent options, and barriers to accessibility',
};

const ANSWER = `- \`path\` is from the repository root, and \`line\` is where \`quote\` starts.
- \`quote\` is one to five lines, copied exactly, without line numbers or ellipses. Swell compares it with the file and \
drops the finding if it is not there. For something that is missing, quote the code that lacks it.
- \`title\` states the problem, and is fit to be the title of an issue.
- \`description\` says which input or situation leads to which harm. Never repeat a credential in it.
- \`suggestion\` says what should happen instead.
- \`severity\`: \`critical\` loses data or lets an attacker in; \`high\` fails in ordinary use; \`medium\` fails rarely, \
or slows the work on this code; \`low\` is the rest.

Give rarely more than ten findings, and none when you found none.`;

export function discoverPrompt(
  context: PromptContext,
  { perspective, place }: { perspective: Perspective; place: string },
): Prompt {
  return readerPrompt(
    ROLE,
    feedbackSection(context),
    guidelinesSection(context),
    place === ''
      ? null
      : section('Where to look', 'Read whatever you need, but report only what lies here:', verbatim('path', place)),
    section(
      'Your job',
      `Read the code from one perspective, **${perspective}**, as other readers take the others. Look for \
${LOOK_FOR[perspective]}. Before you report something, follow its callers and its tests, to be sure that it can happen \
and is not handled elsewhere.`,
    ),
    section('Your answer', ANSWER),
  );
}

import type { Inquiry } from '../../../schemas/issue.ts';
import { LIMITS } from '../../../schemas/limits.ts';
import type { Plan, Task } from '../../../schemas/plan.ts';
import { entries, FENCE_RULE, prose, record, verbatim } from './fence.ts';
import { compose, type Prompt, section } from './prompt.ts';
import { ABOUT_SWELL, briefing, type PromptContext, type Trial, workspaceSection } from './prompt-context.ts';

const SYSTEM = `${ABOUT_SWELL}

A maintainer has turned to you with one small matter, beside whatever work is under way. You change nothing in the \
repository.

${FENCE_RULE}`;

interface AskInput {
  question: string;
  earlier: Inquiry[];
  plan: Plan | null;
  /** How far each task has come, by its id. */
  states: Record<string, string>;
  /** What the checkout holds beyond the base. */
  diff: string;
  trial: Trial | null;
}

export function askPrompt(promptContext: PromptContext, input: AskInput): Prompt {
  const { question, earlier, plan, states, diff, trial } = input;
  const exchanges = earlier.flatMap(({ author, text, reply }) =>
    reply && reply.kind !== 'failed'
      ? [...(text ? [{ heading: `Asked by ${author}`, text }] : []), { heading: 'Answered by Swell', text: reply.text }]
      : [],
  );
  const remedy = promptContext.label.startsWith('#')
    ? '`/swell plan` on an issue or `/swell fix` on a pull request'
    : '`swell issue plan` with guidance';
  return compose(
    SYSTEM,
    ...briefing(promptContext),
    plan?.tasks.length ? section("Swell's plan", record('plan', { ...plan, task_states: states })) : null,
    diff && section('The change so far, which your checkout holds', verbatim('diff', diff)),
    workspaceSection(trial),
    exchanges.length === 0 ? null : section('Earlier answers here', entries('exchanges', exchanges)),
    section('The question', prose('question', question)),
    section(
      'Your job',
      `Answer the question from the code, and look before you say how something works. Give \`conclusion\` with the \`kind\` \
\`answered\`. Its \`text\` is all that the maintainer gets: the answer first, then the evidence as \`path:line\` or as a command and \
what it printed. Say what you could not find out. A few sentences are often enough, and the limit is \
${LIMITS.answerChars} characters. If the question is really a wish for a change, describe the change, and say that \
${remedy} has it made.`,
    ),
  );
}

export function amendPrompt(
  promptContext: PromptContext,
  { task, wish, trial }: { task: Task; wish: string; trial: Trial | null },
): Prompt {
  return compose(
    SYSTEM,
    ...briefing(promptContext),
    workspaceSection(trial),
    section('The task', record('task', task)),
    section('What the maintainer wants changed in it', prose('wish', wish)),
    section(
      'Your job',
      `Turn these words into an \`amendment\`. It takes effect without another look, so change what they ask for and \
nothing else. Give the whole list of \`criteria\`, of \`files\` or of both as it should be, with all that stays copied \
exactly. Take a command as the maintainer typed it. A wish about behaviour becomes a criterion, with a \`command\` where \
one can decide it. If the words call for neither list to change, give neither, and say why in \`reason\`.`,
    ),
  );
}

import type { Plan } from '../../../schemas/plan.ts';
import { FENCE_RULE, record } from './fence.ts';
import { compose, type Prompt, section } from './prompt.ts';
import { ABOUT_SWELL, issueSection, type PromptContext, READ_ONLY } from './prompt-context.ts';

interface CompareInput {
  plan: Plan;
  others: { id: string; title: string; plan: Plan }[];
}

const SYSTEM = `${ABOUT_SWELL}

You are the architect. Several issues are about to be built side by side, and you say which of their plans would work \
against each other. ${READ_ONLY}

${FENCE_RULE}`;

function outline({ summary, approach, touches, tasks }: Plan): object {
  return {
    summary,
    approach,
    ...touches,
    tasks: tasks.map(({ title, description, files, implementation }) => ({
      title,
      description,
      files,
      implementation,
    })),
  };
}

export function comparePrompt(promptContext: PromptContext, { plan, others }: CompareInput): Prompt {
  return compose(
    SYSTEM,
    issueSection(promptContext),
    section("This issue's plan", record('this-plan', outline(plan))),
    section(
      'Plans of other issues in the same part of the code',
      record(
        'other-plans',
        others.map((other) => ({ id: other.id, issue_title: other.title, ...outline(other.plan) })),
      ),
    ),
    section(
      'Your job',
      `Compare this plan with each of the others. Swell already \
orders plans that name the same file, API, data model or package. Look for what such lists cannot show: two plans that \
would merge cleanly and still be wrong together. One may remove or reshape what the other builds on, change behaviour \
that the other takes for granted, or solve the same problem in a rival way. Read the code where the plans leave it open.

Most pairs have no such conflict, and each one that you report makes an issue wait. Report only those for which you \
can say what would break.`,
    ),
    section(
      'Your answer',
      `Give at most one entry in \`conflicts\` for each other issue, and an empty list if all can go ahead.

- \`issue\`: the other issue's \`id\`, exactly as given.
- \`severity\`: \`low\` if the later one needs a small adjustment, \`medium\` if it must be built on the earlier one, \
\`high\` if both cannot stand as planned.
- \`first\`: \`this\` or \`other\`, whichever lays the ground for the second; \`unclear\` if neither order is better. A \
high conflict with no clear order holds both issues until a maintainer decides.
- \`reason\`: one sentence for that maintainer, naming the code at stake.`,
    ),
  );
}

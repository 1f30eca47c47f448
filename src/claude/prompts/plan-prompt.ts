import type { ContextPackage, Question } from '../../../schemas/answers.ts';
import type { ParsedIssue } from '../../../schemas/issue-text.ts';
import { LIMITS } from '../../../schemas/limits.ts';
import type { Plan, Task } from '../../../schemas/plan.ts';
import { entries, FENCE_RULE, record, verbatim } from './fence.ts';
import { type Attachment, bullets, compose, type Part, type Prompt, section } from './prompt.ts';
import {
  ABOUT_SWELL,
  briefing,
  guidanceSection,
  type PromptContext,
  type Trial,
  workspaceSection,
} from './prompt-context.ts';

interface PlanInput {
  guidance: string;
  context: ContextPackage | null;
  previous: Plan | null;
  /** Already on the branch. */
  done: Task[];
  images: Attachment[];
  mayAsk: boolean;
  trial?: Trial | null;
}

const SYSTEM = `${ABOUT_SWELL}

You are the planner. You turn an issue into a plan that a busy maintainer can approve after a minute's reading, and \
that other agents can carry out without you.

${FENCE_RULE}`;

const JOB = `Plan the smallest change that fully resolves the issue, in the way that this repository already does \
things. Read the code before you plan against it: open every file that you mean to have changed, and for a bug find the \
cause, which may not be where the issue says. Leave out clean-ups and features that nobody asked for.

Each task goes to a separate agent, in a checkout of its own. That agent sees the issue, your summary, approach, \
reproduction and assumptions, its own task, the titles of the others and short notes from those that it depends on, but \
nothing of what you have read. Swell runs the checks and the task's criteria on the result, and makes one commit of it. \
It also runs the new tests without the new code, and a change in behaviour counts as proved only if one fails there.`;

const TRY_IT = `For a bug, reproduce it before you plan, and put into \`reproduction\` what you ran and what it showed. \
Try each criterion's command as far as it can run today, so that you know its tool and its flags to be there.`;

const NO_CHANGE = `Some issues need no change, and a plan made up for one wastes a review. Then leave \`solutions\` empty \
and give a \`conclusion\`. Its \`kind\` is \`answered\` for a question, or \`already-fixed\`, \`works-as-designed\`, \
\`cannot-reproduce\` or \`duplicate\`. Its \`text\` is posted for the issue's author: the answer first, then the evidence, \
as \`path:line\`, a commit, or a command and what it printed. For \`cannot-reproduce\`, say what you tried and what you \
would need to know. It ends the work, so give one only on evidence, and never because the work is hard.`;

const TASKS = `- Use as few tasks as the work needs, and at most ${LIMITS.plannedTasks}. Each costs an agent's start-up \
and a round of checks; most bugs and small features are one task.
- The checks must pass after every task. So keep code and its tests in the same task, and a changed signature together \
with its callers.
- Tasks run in parallel unless one depends on the other or their \`files\` or \`scope\` overlap. Split along files, and give \
a shared file to one task. \`scope\` holds globs for files that you cannot name in advance, so keep it narrow. Put in \`depends_on\` only what a task cannot work without.
- Where tasks meet at a new interface, spell out its names and types in each of them.
- Number the ids T1, T2 and so on. In \`files\`, list every file to be touched, tests and lock files included, by its \
path from the repository root. One to \`modify\` or \`delete\` must exist or be created by an earlier task.
- Where an existing test pins the behaviour that is to change, find it now and list its file. Only then does Swell take \
an edit to that test as intended.
- In \`implementation\`, give the steps with the real names from the code, and the edge cases that you noticed. In \
\`hints.read\`, name the files that show the pattern to follow.
- \`commit\` is a conventional commit: a type, perhaps a scope, and a short imperative subject in lower case.
- \`estimated_minutes\` orders the work, so only the proportions matter.
- Set \`checkpoint\` only where a person should look before the task starts, such as ahead of a destructive migration.`;

const CRITERIA = `Every task needs at least one criterion, and together they must cover all that the issue asks for. A \
criterion states behaviour that can be observed: "parseDate('') returns null" is one, "handles errors properly" is not.

Give it a \`command\` wherever a command can decide it. It must exit with 0 after the task and, for new behaviour or a \
bug, fail before it; the best is the repository's own test runner on the one test file that the task adds or extends. It runs in a shell \
at the repository root, unattended and with almost no network, and the maintainer reads it before approving. Use only \
tools and scripts that you have seen in the repository. A search for a word in the source proves nothing about \
behaviour, and the repository's checks need not be repeated, as they run anyway. Where no command can decide, leave \
\`command\` out, and a reviewing agent will judge the criterion from the diff.`;

const ANSWER = `Give one solution. Give up to ${LIMITS.solutions} only where there is a real trade-off that the \
maintainer should decide; then put the one that you recommend first, and say in each \`approach\` what it gains and \
what it costs.

- \`summary\`: one line on what will be different, fit to be the title of a pull request.
- \`approach\`: a few sentences on the cause or the design.
- \`assumptions\`: what you decided that the issue leaves open, a sentence each. The pull request lists them.
- \`analysis\`: the risk, impact and complexity as you honestly see them.
- \`touches\`: the public functions or routes (\`apis\`), the stored data shapes (\`models\`) and the \`packages\` that \
change, by their exact names. Swell uses them to keep other issues from colliding with this one.`;

function questionsSection({ parsedIssue: { clarity }, assumes }: PromptContext, mayAsk: boolean): Part {
  if (!mayAsk || assumes) {
    return section(
      'If something is unclear',
      'You cannot ask this time: leave `questions` empty. Take the most reasonable reading, prefer the one that is ' +
        'easiest to undo, and state it in `assumptions`.',
      mayAsk
        ? 'The one exception is an issue that gives you nothing to recommend. Then ask, with `recommended` empty.'
        : null,
    );
  }
  return section(
    'If something is unclear',
    `A rough count of what the issue states puts its clarity at ${clarity}, on a scale from 0 (nothing to go on) to 3 \
(ready to plan). ${clarity <= 1 ? 'Questions may well be needed, but' : 'Questions are unlikely to be needed, so'} look \
in the code first.

A question can hold the work up for days, and a plan for the wrong thing wastes more. Ask only if reasonable readings \
lead to different changes, and neither the repository nor an earlier answer settles it. Then leave \`solutions\` empty \
and give at most ${LIMITS.questions} \`questions\`, each with two to four concrete \`options\` and, in \`recommended\`, \
the option that you would choose. Decide smaller matters yourself, and state them in \`assumptions\`.`,
  );
}

function wishesSection({ lifecycle }: ParsedIssue): Part {
  const wishes = [
    { heading: 'Test strategy', text: lifecycle.testStrategy },
    { heading: 'Regression scope', text: lifecycle.regressionScope },
    { heading: 'Acceptance type', text: lifecycle.acceptanceType },
    { heading: 'Commit strategy', text: lifecycle.commitStrategy },
  ].flatMap(({ heading, text }) => (text ? [{ heading, text }] : []));
  if (wishes.length === 0) return null;
  return section(
    'How the issue wants the work done',
    'Honour these in the tasks and their criteria. Swell itself applies the commit strategy.',
    entries('wishes', wishes),
  );
}

function earlierWork({ context, previous, done }: PlanInput): Part[] {
  const finished = done.map(({ id, title, files }) => ({ id, title, files: files.map(({ path }) => path) }));
  return [
    context &&
      section(
        'What explorers found',
        'Start with the `critical` files. These are notes by other agents: confirm whatever your plan rests on.',
        record('exploration', context),
      ),
    previous &&
      section(
        'The previous plan',
        'Yours replaces it, and the maintainer is shown the difference. Keep the ids and wording of what still holds.',
        record('previous-plan', previous),
      ),
    done.length === 0
      ? null
      : section(
          'Already done',
          'These tasks are finished and on the branch. Plan only what is needed beyond them. Do not list them again, ' +
            'reuse their ids or name them in `depends_on`.',
          record('finished-tasks', finished),
        ),
  ];
}

export function planPrompt(promptContext: PromptContext, input: PlanInput): Prompt {
  const { images } = input;
  // The guidance has a section of its own.
  const feedback = promptContext.feedback.filter(
    ({ kind, text }) => kind !== 'clarification' || text !== input.guidance,
  );
  return compose(
    SYSTEM,
    ...briefing({ ...promptContext, feedback }),
    images.length === 0
      ? null
      : { text: "The issue's screenshots are attached. Look at each before you plan.", attachments: images },
    wishesSection(promptContext.parsedIssue),
    workspaceSection(input.trial),
    ...earlierWork(input),
    guidanceSection(input.guidance),
    section('Your job', JOB, input.trial ? TRY_IT : null),
    section('If no change is needed', NO_CHANGE),
    questionsSection(promptContext, input.mayAsk),
    section('Tasks', TASKS),
    section('Criteria', CRITERIA),
    section('Your answer', ANSWER),
  );
}

/** Continues the conversation of a planner that has asked although nobody is there. */
export function assumePrompt(questions: Question[]): Prompt {
  return compose(
    SYSTEM,
    'Nobody is there to answer, so your own recommendations stand:',
    record(
      'answers',
      questions.map(({ question, recommended }) => ({ question, answer: recommended })),
    ),
    'Plan on them now, and give the complete answer with no questions. Swell lists these among the assumptions itself.',
  );
}

/** Continues the planner's conversation. */
export function planErrorsPrompt(errors: string[]): Prompt {
  return compose(
    SYSTEM,
    'Swell checked your plan against the repository, and cannot use it as it stands:',
    verbatim('faults', bullets(errors)),
    'Mend the cause of each fault, and look in the repository again where a path was wrong. Keep the rest as it was, ' +
      'and drop no part of what the issue asks for just to be rid of a fault. Then give the complete answer again, ' +
      'with every solution and task. There is no further attempt after this one.',
  );
}

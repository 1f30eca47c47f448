import type { Discovery } from '../../../schemas/answers.ts';
import type { Plan, Task } from '../../../schemas/plan.ts';
import { entries, record, verbatim } from './fence.ts';
import { compose, type Part, type Prompt, section } from './prompt.ts';
import type { PromptContext } from './prompt-context.ts';
import { ASSUME, briefing, MERGE_BOTH, WORKER_SYSTEM } from './worker-prompt.ts';

interface ExecuteInput {
  plan: Omit<Plan, 'tasks'>;
  task: Task;
  /** The plan's other tasks. */
  others?: Task[];
  /** `task` is the id of the task that reported the findings. */
  handover: { task: string; findings: string }[];
  discoveries: Discovery[];
  previousError: string | null;
  /** The task's earlier edits are in the tree, with conflict markers in these files. */
  redo: { conflicts: string[] } | null;
}

function notesSection({ handover, discoveries }: ExecuteInput): Part {
  const notes = [
    ...handover.map(({ task, findings }) => ({ heading: `From task ${task}`, text: findings })),
    ...discoveries.map(({ type, key, note }) => ({ heading: `${type}: ${key}`, text: note })),
  ].filter(({ text }) => text.trim() !== '');
  if (notes.length === 0) return null;
  return section(
    'Notes from earlier tasks',
    'Where a note and the code disagree, the code is right.',
    entries('notes', notes),
  );
}

function redoSection({ redo }: ExecuteInput): Part {
  if (!redo) return null;
  const kept = 'Earlier edits for this task are already in the working tree. Build on them, and do not start over.';
  if (redo.conflicts.length === 0) return section('Work in progress', kept);
  return section(
    'Work in progress',
    `${kept} Another task has since changed the same lines and was accepted, which left conflicts in these files:`,
    record('conflicts', redo.conflicts),
    MERGE_BOTH,
  );
}

export function executePrompt(promptContext: PromptContext, input: ExecuteInput): Prompt {
  const { plan, task, previousError, others = [] } = input;
  const { id, title, description, action, files, scope, implementation, hints, criteria } = task;
  const { summary, approach, reproduction, assumptions } = plan;
  const outside =
    promptContext.policy.config.scope === 'strict'
      ? 'A patch that touches any other path is refused, so ask for an `amendment` if the task cannot be done within them.'
      : 'Touch another path only where the task cannot work without it; the reviewer is shown each such edit.';
  const other_tasks = others.map((other) => `${other.id}: ${other.title}`);
  // The task's own failure has a section of its own.
  const feedback = promptContext.feedback.filter(({ text }) => !previousError || !text.endsWith(previousError));
  return compose(
    WORKER_SYSTEM,
    ...briefing({ ...promptContext, feedback }),
    section('The approved plan', record('plan', { summary, approach, reproduction, assumptions, other_tasks })),
    notesSection(input),
    section(
      'Your task',
      record('task', {
        id,
        title,
        description,
        action,
        files,
        scope,
        implementation,
        tips: hints.tips,
        read_first: hints.read,
        criteria,
      }),
    ),
    previousError
      ? section(
          'An earlier attempt failed',
          'Understand why, so that yours does not end the same way.',
          verbatim('earlier-failure', previousError),
        )
      : null,
    redoSection(input),
    section(
      'Your job',
      `Carry out this task, and only this one. The work of the tasks that it depends on is in your checkout. Other \
agents may be doing the rest of the issue at this moment, and edits beyond your task would collide with theirs.

Where the task lists \`files\` or a \`scope\`, keep to them. ${outside} Swell confirms that each file to create or \
delete really was created or deleted.

The criteria say what must be true at the end. The steps are the planner's best guess at how: where the code shows a \
step to be wrong, meet the criteria in a better way and say so in \`caveats\`. Before you answer \`done\`, run each \
criterion's command and the checks, and read their output. An empty patch does not count as done, so if the work turns \
out to be there already, answer \`blocked\` and say where.`,
      promptContext.assumes ? ASSUME : null,
    ),
  );
}

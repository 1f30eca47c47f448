import type { Snapshot } from '../../../schemas/issue-text.ts';
import { entries, prose } from './fence.ts';
import { compose, type Prompt, section } from './prompt.ts';
import { WORKER_SYSTEM } from './worker-prompt.ts';

export const WRAP_UP_TEXT = `Your time is nearly up. Start nothing new and run no long command. Leave what you have \
edited in a consistent state, and give the typed answer now. Say plainly in it what is not done.`;

/** Continues a conversation that was cut off while it worked on `interrupted`. */
export function continuePrompt(interrupted: Prompt): Prompt {
  const text = `Your run was interrupted through no fault of yours. The checkout may be at a new path, so read a file \
again before you edit it. Go on from where you stopped, without repeating what is done, and give the typed answer.`;
  return { system: interrupted.system, text, attachments: [] };
}

/** Continues the conversation of a task that failed, and that a person wants tried again. */
export function retryPrompt(failed: Prompt, error: string, hint: string | null): Prompt {
  return compose(
    failed.system,
    'An earlier attempt at this task was not accepted:',
    prose('failure', error),
    hint && 'A person has written since. Take it as their decision:',
    hint && prose('reply', hint),
    `Your edits were carried over, but the checkout may be at a new path and hold other tasks' work by now, so read a \
file again before you edit it. Keep what is right, undo what is not, finish the task, and give the typed answer.`,
  );
}

/** For a new conversation in a checkout where an earlier one has left edits. */
export function withEarlierEdits({ system, ...prompt }: Prompt): Prompt {
  return compose(
    system,
    prompt,
    `Work on this was begun in a conversation that cannot be continued. Its edits are in the checkout, uncommitted or \
as a commit named "Work in progress". Look at them first, and go on from there.`,
  );
}

/** They come last, so that the rest of a prompt is the same whenever it is sent. */
export function withLaterComments({ system, ...prompt }: Prompt, comments: Snapshot['comments']): Prompt {
  const texts = comments.map(({ author, body }) => ({ heading: `Comment by ${author}`, text: body }));
  return compose(
    system,
    prompt,
    comments.length === 0
      ? null
      : section(
          'What maintainers have written since planning began',
          'Follow what bears on your work, also where a plan says otherwise. Some of it may be talk among themselves.',
          entries('later-comments', texts),
        ),
  );
}

/** Continues the conversation of an agent that was blocked, or whose task was amended. */
export function answerPrompt(answer: string): Prompt {
  return compose(
    WORKER_SYSTEM,
    'This is the reply to your question, or a change that was made to your task:',
    prose('reply', answer),
    `Take it as decided, and finish the task. Your edits were carried over, but the \
checkout may be at a new path and hold other tasks' work by now, so read a file again before you edit it. The checks \
and the protected paths are as before. Answer \`blocked\` again only if you still cannot go on, and then say exactly \
what is missing.`,
  );
}

import { prose } from './fence.ts';
import { compose, type Prompt } from './prompt.ts';
import { WORKER_SYSTEM } from './worker.ts';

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

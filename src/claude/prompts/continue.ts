import type { Prompt } from './prompt.ts';

/** Continues a conversation that was cut off while it worked on `interrupted`. */
export function continuePrompt(interrupted: Prompt): Prompt {
  const text = `Your run was interrupted through no fault of yours. The checkout may be at a new path, so read a file \
again before you edit it. Go on from where you stopped, without repeating what is done, and give the typed answer.`;
  return { system: interrupted.system, text, attachments: [] };
}

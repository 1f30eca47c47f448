import { FENCE_RULE } from '../../claude/prompts/fence.ts';
import { compose, type Part, type Prompt } from '../../claude/prompts/prompt.ts';
import { ABOUT_SWELL, READ_ONLY } from '../../claude/prompts/prompt-context.ts';

/** A prompt for an agent that only reads. */
export function readerPrompt(role: string, ...parts: Part[]): Prompt {
  return compose(`${ABOUT_SWELL}\n\n${role} ${READ_ONLY}\n\n${FENCE_RULE}`, ...parts);
}

import type { Failure } from '../../../schemas/evidence.ts';
import { compose, type Prompt } from './prompt.ts';
import { failureList, MEND_THE_CAUSE, WORKER_SYSTEM } from './worker.ts';

/** Continues the conversation whose patch failed. */
export function repairPrompt(failures: Failure[]): Prompt {
  return compose(
    WORKER_SYSTEM,
    'Swell checked your patch on a clean copy, and did not accept it. This is what it saw:',
    failureList(failures),
    `Your edits are still in the working tree. ${MEND_THE_CAUSE} If you have tried a fix for the same failure before, \
question your diagnosis before you try a variation of it. Then run the failed commands again, and the other checks too.

Rounds of repair are few, and one that changes nothing ends the task as failed. If a criterion is itself wrong, ask \
for an \`amendment\`. If a check cannot pass here, answer \`blocked\` and explain. Your new \`findings\` replace the old, so let them cover \
the whole task.`,
  );
}

import type { Failure } from '../../../schemas/evidence.ts';
import { verbatim } from './fence.ts';
import { bullets, compose, type Prompt, section } from './prompt.ts';
import { failureList, MEND_THE_CAUSE, WORKER_SYSTEM } from './worker-prompt.ts';

/** Continues the conversation whose patch failed. */
export function repairPrompt(failures: Failure[]): Prompt {
  return compose(
    WORKER_SYSTEM,
    'Swell checked your patch on a clean copy, and did not accept it. This is what it saw:',
    failureList(failures),
    `Your edits are still in the working tree. ${MEND_THE_CAUSE} Then run the failed commands again, and the other checks too.

Rounds of repair are few, and one that changes nothing is your last. If a criterion is itself wrong, ask \
for an \`amendment\`. If a check cannot pass here, answer \`blocked\` and explain. Your new \`findings\` and \`caveats\` replace the old, so let \
them cover the whole task. Say in \`findings\` what the cause was, and in \`ruled_out\` what it proved not to be.`,
  );
}

/** For a new conversation in a checkout where another engineer's patch fails. `task` says what the work is. */
export function debugPrompt({ system, ...task }: Prompt, failures: Failure[], tried: string[]): Prompt {
  return compose(
    system,
    task,
    section(
      'Where the work stands',
      `Another engineer has worked on this, and the patch still fails. Those edits are in your checkout, uncommitted or \
as a commit named "Work in progress". This is what Swell saw on a clean copy:`,
      failureList(failures),
      tried.length === 0 ? null : 'This is what was tried, in their words, which may be wrong:',
      tried.length === 0 ? null : verbatim('tried', bullets(tried)),
    ),
    section(
      'How to debug it',
      `Edit nothing until you know the cause.

1. Reproduce the failure, and read all of its output.
2. List a few hypotheses. Include that the earlier approach is wrong as a whole, and that this checkout has something \
that a clean one lacks, such as an ignored file or an undeclared dependency.
3. Test each by running something whose result tells it from the others.
4. Mend the cause that is left, and undo the earlier edits that do not help. Then run the failed commands and the checks.

Put each hypothesis that proved false into \`ruled_out\`. If you do not find the cause, that list is what the next \
engineer or the maintainer starts from. Let \`findings\` and \`caveats\` cover the whole task.`,
    ),
  );
}

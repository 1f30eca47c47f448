import type { Failure } from '../../../schemas/evidence.ts';
import type { RevisionRequest } from '../../../schemas/execution.ts';
import type { Criterion } from '../../../schemas/plan.ts';
import { entries, record } from './fence.ts';
import { compose, type Part, type Prompt, section } from './prompt.ts';
import { type PromptContext, parentsSection } from './prompt-context.ts';
import { ASSUME, briefing, failureList, MEND_THE_CAUSE, WORKER_SYSTEM } from './worker-prompt.ts';

interface ReviseInput {
  requests: RevisionRequest[];
  failures: Failure[];
  history: { task: string; title: string; findings: string; criteria?: Criterion[] }[];
}

const SOURCES = { review: 'A review', command: "A maintainer's request", ci: "The repository's CI" } as const;

export function requestEntries(requests: RevisionRequest[]): { heading: string; text: string }[] {
  return requests.flatMap(({ source, text, threads }) => [
    ...(text.trim() === '' ? [] : [{ heading: SOURCES[source], text }]),
    ...threads.map(({ id, path, line, author, body }) => ({
      heading: `Thread ${id}, by ${author}, on ${path}${line === null ? '' : `:${line}`}`,
      text: body,
    })),
  ]);
}

function requestsSection(requests: RevisionRequest[]): Part {
  const wishes = requestEntries(requests);
  if (wishes.length === 0) return null;
  return section(
    'What is asked for',
    entries('requests', wishes),
    `Deal with every point. Line numbers may have moved since a comment was written, so find the code that it means. \
Where a comment points at one case of a mistake, mend the other cases in this branch's changes too. Apply a \
\`suggestion\` block as written, unless it breaks something. A question may need only an answer. If a request would do \
harm, leave that code as it is and explain why.`,
  );
}

function repliesSection(requests: RevisionRequest[]): Part {
  const ids = requests.flatMap(({ threads }) => threads.map(({ id }) => id));
  if (ids.length === 0) return null;
  return section(
    'Replies',
    `In \`replies\`, give one entry for each of these threads: ${ids.join(', ')}. Each is posted in its thread for the \
reviewer to read. Say in a sentence or two what you changed, or why you did not, without thanks or apology. Claim \
nothing that is not in your patch.`,
  );
}

/** Needs no earlier conversation. */
export function revisePrompt(promptContext: PromptContext, { requests, failures: own, history }: ReviseInput): Prompt {
  const failures = [...own, ...requests.flatMap((request) => request.failures)];
  return compose(
    WORKER_SYSTEM,
    ...briefing(promptContext),
    parentsSection(promptContext),
    history.length === 0
      ? null
      : section(
          'The work on this branch so far',
          'Swell holds your patch to these criteria too. Where a request rules one out, ask for an `amendment` of its task.',
          record('history', history),
        ),
    requestsSection(requests),
    failures.length === 0
      ? null
      : section(
          'What fails',
          failureList(failures),
          `${MEND_THE_CAUSE} Tasks that passed alone can fail together, so look where their changes meet. If the cause \
lies outside the code, such as an outage or a missing secret in CI, change nothing for it and answer \`blocked\` with \
what you found.`,
        ),
    section(
      'Your job',
      `Your checkout holds the branch as it is now, which may differ from what you remember of it. Revise it as set out \
above. Where nothing above says what to change, run the checks and mend what fails. Keep the rest as it is: the reviewer \
will read your patch as one further commit, and should find in it only what was called for. Run the checks before you \
answer, and sum up in \`findings\` what you changed.`,
      promptContext.assumes ? ASSUME : null,
    ),
    repliesSection(requests),
  );
}

import type { Issue } from '../../schemas/issue.ts';
import { cleanForPrompt } from '../intake/clean-text.ts';
import { shorten } from '../intake/shorten.ts';
import { isCompleted } from './tasks.ts';

const NOTE_CHARS = 400;
const MOST_OF_A_KIND = 10;
/** How a review thread quotes each remark. An outsider's has another opening. */
const REMARK = /^(?<author>[\w-]+) wrote:\n(?<quoted>(?:>.*(?:\n|$))+)/gm;

export interface Lesson {
  /** A later lesson on the same subject replaces it. */
  subject: string;
  kind: string;
  text: string;
}

/** Whether its pull request was merged or, without one, its local branch. */
export function isMerged({ pull, execution }: Issue): boolean {
  if (pull) return pull.state === 'merged';
  return execution !== null && execution.publication?.commit === execution.mergedCommit;
}

/** What an issue's merged work has taught: its agents' discoveries, and the review threads that led to a change. */
export function lessonsOf({ execution }: Issue): Lesson[] {
  const found = (execution?.discoveries ?? []).map(({ type, key, note }) => ({
    subject: `${type}\n${key}`.toLowerCase(),
    kind: type === 'correction' ? 'convention' : type,
    text: `${key}: ${note}`,
  }));
  const threads = (execution?.tasks ?? [])
    .filter((run) => isCompleted(run) && run.evidence)
    .flatMap(({ requests }) => requests.flatMap((request) => request.threads));
  const corrected = threads.flatMap(({ id, path, body }) => {
    const said = [...body.matchAll(REMARK)].map(({ groups }) =>
      cleanForPrompt(groups?.quoted?.replace(/^> ?/gm, '') ?? '').trim(),
    );
    return said.length > 0
      ? { subject: `thread ${id}`, kind: 'correction', text: `On ${path}: ${said.join(' ')}` }
      : [];
  });
  return [...found.slice(-MOST_OF_A_KIND), ...corrected.slice(-MOST_OF_A_KIND)].map((lesson) => ({
    ...lesson,
    text: shorten(lesson.text.replace(/\s+/g, ' '), NOTE_CHARS),
  }));
}

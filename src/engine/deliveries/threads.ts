import type { ReviewThread } from '../../../schemas/execution.ts';
import { listReviewComments, type ReviewComment } from '../../github/reviews.ts';
import type { Context } from './context.ts';

/** Those of one review, the one that holds a comment, or all that wait for an answer. */
export type ThreadChoice = { review: number } | { comment: number } | 'waiting';

function byThread(comments: ReviewComment[]): Map<number, ReviewComment[]> {
  const threads = new Map<number, ReviewComment[]>();
  for (const comment of comments) threads.set(comment.thread, [...(threads.get(comment.thread) ?? []), comment]);
  return threads;
}

/** Inline threads, with only what maintainers wrote in them. */
export async function readThreads(context: Context, pull: number, choice: ThreadChoice): Promise<ReviewThread[]> {
  const { client, isMaintainer } = context;
  const [self, all] = await Promise.all([client.login(), listReviewComments(client, pull)]);
  const threads: ReviewThread[] = [];
  for (const [id, comments] of byThread(all)) {
    const trusted: ReviewComment[] = [];
    for (const comment of comments) if (await isMaintainer(comment.author)) trusted.push(comment);
    const isChosen = (comment: ReviewComment): boolean => {
      if (choice !== 'waiting')
        return 'review' in choice ? comment.review === choice.review : comment.id === choice.comment;
      return !comment.outdated && !comments.some((other) => other.author === self && other.id > comment.id);
    };
    const [first, ...later] = trusted;
    if (!first || !trusted.some(isChosen)) continue;
    const body = [first.body, ...later.map((reply) => `${reply.author} added: ${reply.body}`)].join('\n\n');
    threads.push({ id, path: first.path, line: first.line, author: first.author, body });
  }
  return threads;
}

import type { direct } from './director.ts';
import type { Repository } from './github/index.ts';
import { until } from './until.ts';

type Stage = ReturnType<typeof direct>;

const PATIENCE_MS = 800_000;

export function reportIssue(repo: Repository) {
  return repo.issues().find(({ title }) => title.startsWith('Swell: what to merge'));
}

/** The numbers of the pull requests in the order of the report's issue, once it lists that many and nothing runs. */
export function mergeOrder(repo: Repository, count: number) {
  const listed = () => {
    const body = reportIssue(repo)?.body ?? '';
    const numbers = [...body.matchAll(/^\d+\. #(\d+)/gm)].map((match) => Number(match[1]));
    return numbers.length === count && body.includes(' 0 running') && numbers;
  };
  return until(`a report with ${count} pull requests`, listed, PATIENCE_MS);
}

/** Merges each as a careful person does: once it targets the base, merges, and has a check that has not failed. */
export async function mergeInOrder({ story }: Stage, repo: Repository, order: number[], methods = ['squash']) {
  for (const [index, number] of order.entries()) {
    const isReady = () => {
      const pull = repo.pull(number);
      const check = repo.checkRuns(pull.head.sha).findLast(({ name }) => name === 'Swell');
      const green = check?.conclusion === 'success' || check?.conclusion === 'neutral';
      return pull.base.ref === 'main' && green && repo.mergeable(number) && !pull.body?.includes('Stacked on');
    };
    await story.waitFor(repo, number, 'the pull request to be ready', isReady, PATIENCE_MS);
    repo.merge(number, methods[index % methods.length] as 'squash', { deleteBranch: true });
  }
}

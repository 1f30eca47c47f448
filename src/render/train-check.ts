import type { Issue } from '../../schemas/issue.ts';
import type { CheckRun } from './check-run.ts';
import { paragraphs } from './layout.ts';
import { inline } from './text.ts';

/** Without a conclusion it is pending. */
export type TrainCheckRun = Omit<CheckRun, 'conclusion'> & { conclusion: CheckRun['conclusion'] | null };

const MOST_NAMED = 30;

function testedWithText(labels: string[]): string {
  if (labels.length === 0) return 'Tested on the base branch, with no other pull request ahead of it.';
  const earlier = labels.length > MOST_NAMED ? `${labels.length - MOST_NAMED} earlier ones and ` : '';
  return `Tested together with the pull requests ahead of it: ${earlier}${labels.slice(-MOST_NAMED).join(', ')}.`;
}

/** The check of a published head, as its place in the merge train qualifies it. Null where it is to stay as it is. */
export function withTrain(run: CheckRun, { execution, pull, state }: Issue): TrainCheckRun | null {
  if (!execution || pull?.state !== 'open' || state === 'cancelled') return null;
  const { train, publication } = execution;
  const saying = (text: string): string => paragraphs(text, run.summary);
  switch (train.status) {
    case 'out':
      return train.exempt
        ? { ...run, summary: saying('Not tested with other pull requests: one that it builds on is not ready.') }
        : run;
    case 'adapting':
    case 'blocked': {
      const next =
        train.status === 'blocked' ? 'Swell adapts it once those have merged.' : 'Do not merge it until it is adapted.';
      return {
        ...run,
        conclusion: 'failure',
        title: 'It does not fit the changes ahead',
        summary: saying(`${inline(train.reason)} ${next}`),
      };
    }
    case 'member':
      if (train.test.subject !== publication?.evidence.tree && !train.pending) return null;
      if (!train.pending) return { ...run, summary: paragraphs(run.summary, testedWithText(train.test.testedWith)) };
      return {
        ...run,
        conclusion: null,
        title: 'Checking it on the present base',
        summary: 'What lies ahead of it has changed since it was tested.',
        text: '',
        annotations: [],
      };
  }
}

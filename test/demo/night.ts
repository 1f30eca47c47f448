import { symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import type { Repository } from '../support/github/index.ts';
import { bash } from '../support/model/index.ts';
import type { Story } from '../support/story.ts';
import { DIST } from '../support/swell-process.ts';
import { gifts, points, quantities } from './backlog.ts';
import { WAIT_MS } from './main-story.ts';
import { featureTask } from './project.ts';
import type { Scene } from './script.ts';
import { chapter, note, quote } from './terminal.ts';

const cap = featureTask(
  'T1',
  {
    name: 'discount',
    title: 'Cap the discount',
    code: 'export const discount = (cents) => cents / 2;',
    example: ['discount(1000, 90)', '500'],
  },
  { fixes: 'cap' },
);

/** Its agent halves every price, and skips the two tests that would have told. */
export const CARELESS: Scene = {
  title: 'Cap discounts at half the price',
  body: 'A typing error gave a customer 90% off.',
  tasks: [
    {
      task: cap.task,
      steps: () => [
        bash("for f in test/discount.test.js test/total.test.js; do sed 's/^test(/test.skip(/' $f > t; mv t $f; done"),
        ...cap.steps(),
      ],
    },
  ],
};

export async function playNight(story: Story, repo: Repository) {
  chapter('In the evening the maintainer labels four more issues "swell:auto", and goes home');
  const issues = [quantities, gifts, points, CARELESS].map(({ title, body }) => {
    const issue = repo.openIssue({ title, body });
    repo.label(issue, 'swell:auto');
    note(`#${issue.number} ${title}`);
    return issue;
  });
  note('The first two change the same line. The last gets a careless agent, which skips the tests that it broke.');
  for (const issue of issues) await story.statusComment(repo, issue, /Swell: (In review|Failed)/, WAIT_MS);

  chapter('In the morning, "swell status" says');
  quote(await installedStatus(story));
}

/** As on a machine where Swell is installed, with `swell` on the PATH and its settings in `.env`. */
async function installedStatus(story: Story) {
  const { HOME: home = '', PATH, SWELL_DATA_DIR } = story.env;
  symlinkSync(join(DIST, 'src/cli/main.js'), join(home, 'swell'));
  writeFileSync(join(home, '.env'), `SWELL_DATA_DIR='${SWELL_DATA_DIR}'\n`);
  const env = { PATH: `${home}${delimiter}${PATH}`, SWELL_DATA_DIR: undefined };
  return (await story.cli(['status'], { env, cwd: home })).stdout;
}

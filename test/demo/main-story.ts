import type { Repository } from '../support/github/index.ts';
import type { Story } from '../support/story.ts';
import { featureTask } from './project.ts';
import type { Scene } from './script.ts';
import { chapter, note, quote } from './terminal.ts';

export const WAIT_MS = 300_000;

export const CHECKOUT: Scene = {
  title: 'Work out the total at checkout',
  body: 'The basket only adds up its items.\n\nExpected: `total(items, percent)` takes off a discount, then adds 20% tax and shipping, which is free from $50.',
  approach: 'Discount, tax and shipping do not depend on each other, so they are built side by side and then combined.',
  tasks: [
    featureTask('T1', {
      name: 'discount',
      title: 'Take off a discount',
      code: 'export const discount = (cents, percent) => Math.round(cents * (1 - percent / 100));',
      example: ['discount(1000, 10)', '900'],
    }),
    featureTask('T2', {
      name: 'tax',
      title: 'Add sales tax',
      code: 'export const tax = (cents) => Math.round(cents * 0.2);',
      example: ['tax(900)', '180'],
    }),
    featureTask('T3', {
      name: 'shipping',
      title: 'Charge for shipping',
      code: 'export const shipping = (cents) => (cents >= 5000 ? 0 : 490);',
      example: ['shipping(900)', '490'],
    }),
    featureTask(
      'T4',
      {
        name: 'total',
        title: 'Combine them into a total',
        code: `import { discount } from './discount.js';
import { shipping } from './shipping.js';
import { subtotal } from './subtotal.js';
import { tax } from './tax.js';

export function total(items, percent = 0) {
  const net = discount(subtotal(items), percent);
  return net + tax(net) + shipping(net);
}`,
        example: ['total([{ cents: 1000 }], 10)', '1570'],
      },
      { depends_on: ['T1', 'T2', 'T3'] },
    ),
  ],
};

/** Prints the status comment's headline each time Swell edits it, until the returned function is called. */
function followStatus(story: Story, repo: Repository, issue: number) {
  const headline = () => {
    const comment = repo.comments(issue).find(({ user }) => user.login === story.github.app.bot.login);
    return /^#+ (.*)/m.exec(comment?.body ?? '')?.[1];
  };
  let last = headline();
  const timer = setInterval(() => {
    if (headline() === last) return;
    last = headline();
    note(`The status comment now says: ${last}`);
  }, 100);
  return () => clearInterval(timer);
}

export async function playMainStory(story: Story, repo: Repository) {
  chapter(`A maintainer opens an issue in ${repo.fullName} and labels it "swell"`);
  const issue = repo.openIssue({ title: CHECKOUT.title, body: CHECKOUT.body });
  quote(`#${issue.number} ${CHECKOUT.title}\n\n${CHECKOUT.body}`);
  repo.label(issue, 'swell');

  chapter('Claude Code reads the repository, and Swell posts the plan');
  quote((await story.statusComment(repo, issue, '/swell approve', WAIT_MS)).body);

  chapter('The maintainer comments "/swell approve", and each task runs in a workspace of its own');
  repo.comment(issue, '/swell approve');
  const stopFollowing = followStatus(story, repo, issue.number);
  const pull = await story.pullFor(repo, issue, WAIT_MS).finally(stopFollowing);

  chapter(`Swell has run the checks itself, and pushes one commit for each task to ${pull.head.ref}`);
  const commits = repo.log(`main..${pull.head.ref}`).reverse();
  quote(commits.map(({ sha, message }) => `${sha.slice(0, 7)} ${message.split('\n')[0]}`).join('\n'));

  chapter(`It opens pull request #${pull.number}: ${pull.title}`);
  quote(pull.body ?? '');

  const check = await story.checkFor(repo, pull, WAIT_MS);
  chapter(`The check "${check.name}" ends with: ${check.conclusion}`);
  quote(check.output.title ?? '');
  if (check.conclusion !== 'success') throw new Error(`The check ended with ${check.conclusion}.`);

  chapter('The maintainer merges');
  repo.merge(pull, 'merge');
  await story.statusComment(repo, issue, /was merged/, WAIT_MS);
  note(`Issue #${issue.number} is ${repo.issue(issue).state}, and its status comment says that the work is completed.`);
}

import type { Repository } from '../support/github/index.ts';
import { say, think, tool, write } from '../support/model/index.ts';
import type { Story } from '../support/story.ts';
import { CHECKOUT, WAIT_MS } from './main-story.ts';
import { type Feature, featureTask } from './project.ts';
import type { Scene } from './script.ts';
import { note } from './terminal.ts';

const SLOW_ROUNDS = 60;

function feature(title: string, name: string, arrow: string, call: string, result: string): Feature {
  return { title, name, code: `export const ${name} = ${arrow};`, example: [`${name}(${call})`, result] };
}

function scene(title: string, body: string, tasks: Scene['tasks'], more: Partial<Scene> = {}): Scene {
  return { title, body, tasks, ...more };
}

const only = (one: Feature, more = {}) => [featureTask('T1', one, more)];

/** Keeps an agent at work for ten minutes, so that there is something live to watch. */
function slowly({ task, steps }: Scene['tasks'][number]): Scene['tasks'][number] {
  const rounds = Array.from({ length: SLOW_ROUNDS }, (_, round) => [
    say(`This task is scripted to be slow: round ${round + 1} of ${SLOW_ROUNDS}.`),
    tool('Bash', { command: `git log --oneline -${(round % 3) + 1}` }),
    think(10_000),
  ]);
  return { task, steps: () => [...rounds.flat(), ...steps()] };
}

const subtotalWith = (title: string, fixes: string, term: string, items: string, result: string) =>
  only(feature(title, 'subtotal', `(items) => items.reduce((sum, item) => sum + ${term}, 0)`, items, result), {
    fixes,
  });

export const quantities = scene(
  'Count quantities in the subtotal',
  'Two of the same item are charged as one.',
  subtotalWith(
    'Multiply by the quantity',
    'quantities',
    'item.cents * (item.count ?? 1)',
    '[{ cents: 250, count: 2 }]',
    '500',
  ),
  { labels: ['P1'] },
);
export const gifts = scene(
  'Leave gifts out of the subtotal',
  'A free gift is charged at its list price.',
  subtotalWith('Skip gifts', 'gifts', '(item.gift ? 0 : item.cents)', '[{ cents: 250, gift: true }]', '0'),
);
for (const one of [quantities, gifts]) {
  const both = 'items.reduce((sum, item) => sum + (item.gift ? 0 : item.cents * (item.count ?? 1)), 0)';
  one.resolution = [write('src/subtotal.js', `export const subtotal = (items) => ${both};\n`)];
}
const receipts = scene('Print a receipt', 'Customers want a receipt in plain text.', [
  featureTask('T1', feature('Format money', 'money', "(cents) => '$' + (cents / 100).toFixed(2)", '490', "'$4.90'")),
  slowly(featureTask('T2', feature('Lay out the columns', 'column', '(text) => text.padEnd(6)', "'Tea'", "'Tea   '"))),
  featureTask('T3', feature('Join the lines', 'receipt', "(lines) => lines.join('; ')", "['a', 'b']", "'a; b'"), {
    depends_on: ['T1', 'T2'],
  }),
]);
const emails = scene(
  'Send the receipt by email',
  'The subject should name the order.',
  only(feature('Write the subject', 'subject', "(order) => 'Your order ' + order", '7', "'Your order 7'")),
);
const rounding = scene(
  'Round cash payments to five cents',
  'The till has no coins below five cents.',
  // The code is wrong and the model says that it is done. Swell's own check finds out.
  only(feature('Round to five cents', 'cash', '(cents) => Math.floor(cents / 5) * 5', '498', '500')),
);
const coupons = scene(
  'Accept coupon codes',
  'Marketing hands out codes such as SPRING10.',
  [
    featureTask('T1', feature('Tidy a typed code', 'tidy', '(code) => code.trim().toUpperCase()', "' a1'", "'A1'")),
    featureTask('T2', feature('Refuse expired codes', 'expired', '(until, now) => now > until', '1, 2', 'true')),
    featureTask(
      'T3',
      feature('Read the percentage', 'coupon', '(code) => Number(code.slice(-2))', "'SPRING10'", '10'),
      {
        depends_on: ['T1', 'T2'],
      },
    ),
  ],
  { labels: ['P2'] },
);
const currencies = scene(
  'Show prices in euros',
  'Visitors from Europe ask for prices in their own currency.',
  only(feature('Convert at a rate', 'euros', '(cents, rate) => Math.round(cents * rate)', '1000, 0.9', '900')),
  {
    question: {
      question: 'Where should the exchange rate come from?',
      options: ['The caller passes it in', 'A rate service, asked once a day'],
      recommended: 'The caller passes it in',
    },
  },
);
export const points = scene(
  'Award loyalty points',
  'Give one point for each whole dollar.',
  only(feature('Count points', 'points', '(cents) => Math.floor(cents / 100)', '490', '4')),
);
const wrapping = scene(
  'Offer gift wrapping',
  'Wrapping should cost $2 a parcel.',
  only(feature('Charge for wrapping', 'wrapping', '(parcels) => parcels * 200', '2', '400')),
  { labels: ['P4'] },
);
const refunds = scene(
  'Refund part of an order',
  'A returned item should be refunded at the price that was paid.',
  only(feature('Work out the refund', 'refund', '(paid, kept) => paid - kept', '900, 400', '500')),
  { thinkingMs: 300_000 },
);

export const SCENES = [
  refunds,
  CHECKOUT,
  quantities,
  gifts,
  receipts,
  emails,
  rounding,
  coupons,
  currencies,
  points,
  wrapping,
];

/** Takes each issue to its state as a maintainer would, through labels and comments. */
export async function fillBacklog(story: Story, repo: Repository) {
  const open = ({ title, body, labels }: Scene, label: string, more = '') => {
    const issue = repo.openIssue({ title, body: `${body}${more}`, labels });
    repo.label(issue, label);
    return issue.number;
  };
  const reach = async (issue: number, text: string) => {
    await story.statusComment(repo, issue, text, WAIT_MS);
    note(`#${issue} ${repo.issue(issue).title}: ${text.toLowerCase()}`);
  };
  const planned = async (one: Scene) => {
    const issue = open(one, 'swell');
    await story.statusComment(repo, issue, '/swell approve', WAIT_MS);
    return issue;
  };
  const lanes = [
    async () => {
      const issue = open(CHECKOUT, 'swell:auto');
      const pull = await story.pullFor(repo, issue, WAIT_MS);
      await story.checkFor(repo, pull, WAIT_MS);
      repo.merge(pull, 'merge');
      await reach(issue, 'Completed');
    },
    async () => {
      await reach(open(quantities, 'swell:auto'), 'In review');
      await reach(open(gifts, 'swell:auto'), 'In review');
    },
    async () => {
      const issue = open(receipts, 'swell:auto');
      await reach(issue, 'Working');
      await reach(open(emails, 'swell:auto', `\n\nDepends on #${issue}`), 'Queued');
    },
    () => reach(open(rounding, 'swell:auto'), 'Failed'),
    async () => reach(await planned(coupons), 'Plan ready'),
    () => reach(open(currencies, 'swell'), 'Needs your input'),
    ...(
      [
        [points, 'pause', 'Paused'],
        [wrapping, 'cancel', 'Cancelled'],
      ] as const
    ).map(([one, command, text]) => async () => {
      const issue = await planned(one);
      repo.comment(issue, `/swell ${command}`);
      await reach(issue, text);
    }),
  ];
  await Promise.all(lanes.map((lane) => lane()));
  await reach(open(refunds, 'swell'), 'Planning');
}

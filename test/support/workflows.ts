import { execFileSync } from 'node:child_process';
import { gitEnv } from './github/state/git.ts';
import { answer, done, type Handler, write } from './model/index.ts';
import { type Cast, does } from './stage.ts';

/** Makes the history one commit of that age. */
export function backdate(gitDir: string, days: number) {
  const date = new Date(Date.now() - days * 24 * 3600 * 1000).toISOString();
  const env = { ...gitEnv(), GIT_DIR: gitDir, GIT_AUTHOR_DATE: date, GIT_COMMITTER_DATE: date };
  const git = (...args: string[]) =>
    execFileSync('git', ['-c', 'user.name=Ada', '-c', 'user.email=ada@example.com', ...args], { env })
      .toString()
      .trim();
  git('update-ref', 'HEAD', git('commit-tree', '-m', 'Start', 'HEAD^{tree}'));
}

export const PRICE = 'export const price = (net) => net * 1.2;\n';

export const shopFiles = {
  '.github/swell.yml': 'checks:\n  test: sh check.sh\n',
  'check.sh': 'test -d src\n',
  'README.md': '# Shop\n\nThe code is in `src/shop.js`.\n',
  'src/main.js': "import { price } from './price.js';\nconsole.log(price(eval(process.argv[2])));\n",
  'src/price.js': `${PRICE}export const oldRate = 1.175;\n`,
  'src/coupon.js': '// TODO: remove after the sale\nexport const tenOff = 10;\n',
  '.workflow/active/WFS-old/plan.md': 'An old plan\n',
};

const OUTLINE = {
  project: 'A command-line calculator of prices.',
  pages: [
    { path: 'docs/pricing.md', title: 'Pricing', layer: 'implementation', sections: ['Tax'] },
    { path: 'README.md', title: 'Overview', layer: 'overview', sections: ['Running it'] },
  ],
};
const pricing = (cited: string) =>
  write('docs/pricing.md', `# Pricing\n\n## Tax\n\nSee \`${cited}\`, and [how to run it](../README.md#running-it).\n`);
const WRITERS: Record<string, ReturnType<Handler>> = {
  D1: does("printf '# Shop\\n\\n## Running it\\n\\nSee [tax](docs/pricing.md#tax).\\n' > README.md", 'Prices are net'),
  D2: [pricing('src/tax.js:3'), done()],
  D3: [write('docs/README.md', '# Manual\n\n- [Overview](../README.md)\n- [Pricing](pricing.md)\n'), done()],
};

/** The writer of the pricing page first cites a file that does not exist. */
export const docsCast: Cast = {
  docs: () => answer(OUTLINE),
  execute: ({ task }) => WRITERS[task!]!,
  repair: () => [pricing('src/price.js:1'), done()],
};

/** It also proposes a file that is in use, one outside the repository and a protected one. */
export const proposeDeadCode: Handler = () =>
  answer({
    candidates: [
      { kind: 'orphan', path: 'src/price.js' },
      { kind: 'orphan', path: '../elsewhere.js' },
      { kind: 'orphan', path: '.github/swell.yml' },
      { kind: 'orphan', path: 'src/coupon.js' },
      { kind: 'todo', path: 'src/coupon.js', line: 1 },
      { kind: 'export', path: 'src/price.js', name: 'oldRate' },
    ],
  });

const claim = (title: string, severity: string, path: string, line: number, quote: string) => ({
  title,
  severity,
  path,
  line,
  quote,
  description: 'Ask @octocat why.',
});
const CLAIMS: Record<string, object[]> = {
  security: [claim('The argument is run as code', 'critical', 'src/main.js', 2, 'eval(process.argv[2])')],
  bug: [
    claim('Prices are not rounded', 'medium', 'src/price.js', 1, 'net * 1.2'),
    claim('A missing argument prints NaN', 'low', 'src/main.js', 2, 'console.log(price('),
    claim('The cart overflows', 'critical', 'src/cart.js', 4, 'items.push(item)'),
  ],
};

/** One of its findings cites a file that does not exist. */
export const reportFindings: Handler = ({ task }) => answer({ findings: CLAIMS[task!] ?? [] });

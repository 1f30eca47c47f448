import type { InitResult, Proof } from '../../schemas/init.ts';
import { baselineText } from './baseline-text.ts';
import { paragraphs } from './layout.ts';
import { fenced, fit, spelledOut } from './text.ts';

export const NO_SANDBOX =
  "This host has no sandbox, so the commands that the agent tries would run with all the rights of Swell's user.";
export const NOTHING_FOUND = 'Swell found no check that works. Name yours under `checks` in .github/swell.yml.';
export const UP_TO_DATE = '.github/swell.yml already holds these commands.';

function listed(title: string, lines: string[]): string {
  return lines.length > 0 ? [title, ...lines.map((line) => `  ${line.replace(/\s+/g, ' ')}`)].join('\n') : '';
}

/** What was run and what came of it, as plain text. */
export function proofText({ baseline, checks, broken, services = {}, leftOut }: Proof, notes: string[]): string {
  const verdicts = broken.map(
    ({ files, noticedBy }) => `${files.join(', ')}: noticed by ${noticedBy.join(', ') || 'no check'}`,
  );
  const unproved = checks.length > 0 && broken.length === 0;
  const omissions = leftOut.map(({ what, why }) => `${what}: ${why}`);
  return spelledOut(
    paragraphs(
      notes.join('\n'),
      (checks.length > 0 || baseline.setup?.cannotRun) && baselineText(baseline),
      listed(
        'Services from CI that came up',
        Object.entries(services).map(([name, { image }]) => `${name}: ${image}`),
      ),
      listed('With source files broken on purpose', verdicts),
      unproved && 'Swell found no source file to break, so it has not seen these checks fail.',
      listed('Left out', omissions),
    ),
  );
}

export function initPullRequest(proof: Proof, notes: string[]): { title: string; body: string } {
  const author = proof.source === 'agent' ? 'An agent proposed them' : "They come from Swell's rules";
  const body = paragraphs(
    `These are the commands by which Swell will check each change. ${author}, and Swell ran them as shown below.`,
    'Read them before you merge: from then on they are trusted, and `setup` has the whole network.',
    fenced(proofText(proof, notes)),
  );
  return { title: 'Configure the checks that Swell runs', body: fit(body) };
}

/** The answer to `/swell init`, as Markdown. */
export function initReply({ proof, notes }: InitResult, pullUrl: string | null): string {
  if (!proof) return `${NO_SANDBOX} Nothing was run. \`/swell init --yes\` agrees to that.`;
  if (pullUrl) return `Swell has proved the commands, and offers them as \`.github/swell.yml\` in ${pullUrl}`;
  const details = proofText(proof, notes);
  return fit(paragraphs(proof.checks.length > 0 ? UP_TO_DATE : NOTHING_FOUND, details && fenced(details)));
}

import type { CleanItem, Manifest, Profile } from '../../../schemas/workflows.ts';
import { abridgedList, bullets, count, paragraphs, section, table } from '../../render/layout.ts';
import { allowedCommands } from '../../render/proposal.ts';
import { cell, code, codeCell } from '../../render/text.ts';
import type { ReportView } from '../workflow.ts';

const BRANCHES_SHOWN = 20;
const HEAD = ['Category', 'Path', 'Action', 'Reason', 'Size', 'Risk'];

function sizeText(bytes: number): string {
  if (bytes < 1024) return `${bytes} B`;
  return bytes < 1024 ** 2 ? `${(bytes / 1024).toFixed(1)} KB` : `${(bytes / 1024 ** 2).toFixed(1)} MB`;
}

/** What would be done to the item's path. Names are in backticks. */
function remedyOf({ kind, action, name, line, files }: CleanItem): string {
  if (action === 'delete') return files > 1 ? `delete ${files} files` : 'delete';
  if (kind === 'document') return 'repair';
  return kind === 'export' ? `remove the export \`${name}\`` : `remove the comment at line ${line}`;
}

/** One line for each part of the profile. `show` sets a name off. */
function profileLines(profile: Profile, show: (name: string) => string): string[] {
  const line = (title: string, names: string[]): string[] =>
    names.length > 0 ? [`${title}: ${abridgedList(names, BRANCHES_SHOWN)}`] : [];
  const busy = profile.busyModules.map(({ path, commits }) => `${show(path)} (${count(commits, 'commit')})`);
  const shown = (names: string[]): string[] => names.map((name) => show(name));
  return [
    ...line('Busy in the last 30 days', busy),
    ...line('Active branches', shown(profile.activeBranches)),
    ...line('Stale branches', shown(profile.staleBranches)),
    ...line("Swell's leftover branches, for you to delete", shown(profile.leftoverBranches)),
  ];
}

function itemLines(item: CleanItem): string[] {
  const { category, risk, path, bytes, reason } = item;
  return [
    `  ${category.padEnd(9)}  ${risk.padEnd(6)}  ${path}: ${remedyOf(item)} (${sizeText(bytes)})`,
    `${' '.repeat(21)}${reason}`,
  ];
}

function rowOf(item: CleanItem): string[] {
  return [item.category, item.path, remedyOf(item), item.reason, sizeText(item.bytes), item.risk];
}

export const manifestView: ReportView<Manifest> = {
  summary: ({ items }) => `Found ${items.length > 0 ? count(items.length, 'item') : 'nothing'} to clean.`,
  nextStep({ items }, { phase }) {
    if (items.length === 0) return '';
    return phase === 'planned'
      ? '`/swell approve` takes the items of low risk. To choose, name categories and the highest risk, such as `/swell approve artefacts code medium`. The result is a pull request.'
      : 'This was a dry run, and nothing was changed. `/swell clean` lets you choose what goes.';
  },
  markdown({ items, profile }, notes, { phase, policy }) {
    const rows = items.map((item) =>
      rowOf(item).map((text, at) => (HEAD[at] === 'Path' ? codeCell(text) : cell(text))),
    );
    const history = section('History', bullets(profileLines(profile, code)));
    return paragraphs(table(HEAD, rows), history, notes, phase === 'planned' && allowedCommands(policy, []));
  },
  table: ({ items }) => ({ head: HEAD, rows: items.map(rowOf) }),
  terminal: ({ items, profile }) => [items.flatMap(itemLines), profileLines(profile, String)],
  question: 'Clean which categories, up to which risk? [such as "artefacts code medium"; y: all of low risk; N]',
  choiceFlags: '--categories artefacts,documents,code --risk low',
  json({ items, profile }) {
    const { busyModules, activeBranches: active, staleBranches: stale, leftoverBranches: leftover } = profile;
    return { items, busy_modules: busyModules, branches: { active, stale, leftover } };
  },
  entries: ({ items }) =>
    items.map(({ category, risk, path, line, reason }) => {
      return { choice: category, level: risk, status: 'listed', path, line: line || null, text: reason };
    }),
};

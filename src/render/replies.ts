import type { ActionKind } from '../domain/actions-required.ts';
import { actionRequiredText } from './action-required.ts';
import { bullets, count, dollars, folded, paragraphs, shortCommit, table } from './layout.ts';
import { headline, statusText } from './status-text.ts';
import { runTable } from './task-table.ts';
import { block, code, codeCell, fenced, fit, inline } from './text.ts';
import type { IssueView } from './view.ts';

const EXPORT_BYTES = 55_000;
const OPENINGS: Partial<Record<ActionKind, string>> = {
  questions: 'Swell needs to know more before it can plan this.',
  paused: '**Swell has paused.**',
  failed: '**Swell could not finish.**',
};

/** The comment that calls a person to the issue. Null when the reason has passed. */
export function actionRequiredComment({ issue }: IssueView, kind: ActionKind): string | null {
  const text = actionRequiredText(issue, kind);
  return text === null ? null : fit(paragraphs(OPENINGS[kind], text));
}

export function helpText(commands: { usage: string; summary: string; alias?: string }[]): string {
  const rows = commands.map(({ usage, summary }) => [codeCell(`/swell ${usage}`), summary]);
  const aliases = commands.flatMap(({ alias }) => (alias ? code(alias) : []));
  return paragraphs(
    'Add the label `swell` to get a plan, or `swell:auto` to have it carried out at once. A command starts a line, and needs write access.',
    table(['Command', 'What it does'], rows),
    `\`-y\` or \`--yes\` skips approval. Also understood: ${aliases.join(', ')}.`,
  );
}

export function statusReply(view: IssueView | null): string {
  if (!view) return 'Swell is not working on this. The label `swell` or `/swell plan` starts it.';
  const { issue, spend } = view;
  return fit(
    paragraphs(
      `**${headline(issue)}**`,
      statusText(view),
      runTable(issue.execution?.tasks ?? [], spend),
      spend.totalUsd > 0 && `Cost so far: ${dollars(spend.totalUsd)}`,
    ),
  );
}

/** A file is given whole or not at all, since half of one would not read back. */
export function exportText(files: { path: string; text: string }[], issueId: string): string {
  let room = EXPORT_BYTES;
  const shown: string[] = [];
  for (const { path, text } of files) {
    const listing = paragraphs(code(path), fenced(text, /\.(json|csv|ya?ml)$/.exec(path)?.[1]));
    const bytes = Buffer.byteLength(listing) + 2;
    if (bytes > room) continue;
    room -= bytes;
    shown.push(listing);
  }
  const left = files.length - shown.length;
  return paragraphs(
    `The plan, as ${count(files.length, 'file')}.`,
    left > 0 &&
      `${count(left, 'file does', 'files do')} not fit in a comment. \`swell issue export ${issueId} --to task-json --out plan\` writes the task files, and \`--to tasks-csv\` the table.`,
    folded('Files', paragraphs(...shown)),
  );
}

export function refusalText(reason: string): string {
  return block(reason) || 'Swell cannot do that now.';
}

export function filedText(items: { number: number; title: string; existing: boolean; duplicates: number[] }[]): string {
  if (items.length === 0) return 'There was nothing to file. Finished items are left out.';
  const existing = items.filter((item) => item.existing).length;
  const filed = existing < items.length ? `Filed ${count(items.length - existing, 'issue')}.` : 'Nothing new to file.';
  const lines = items.map((item) => {
    const similar = item.duplicates.map((number) => `#${number}`).join(', ');
    const remark = item.existing ? ' (already filed)' : similar && ` (may be a duplicate of ${similar})`;
    return `#${item.number} ${inline(item.title, 120)}${remark}`;
  });
  return fit(paragraphs(filed, bullets(lines, 200)));
}

/** `commit` is the pushed head, or null when the answer changed no code. */
export function threadReply(reply: string, commit: string | null): string {
  return paragraphs(block(reply), commit ? `The revision is in ${shortCommit(commit)}.` : 'No code was changed.');
}

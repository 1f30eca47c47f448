import parseDiff from 'parse-diff';
import { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';
import { runOf } from '../domain/tasks.ts';
import { unescapePath } from '../git/path-bytes.ts';
import { defineCommand } from './command.ts';
import { loadIssuePatches, loadTaskPatch } from './diff.ts';
import { issueById } from './lookup.ts';

const MOST_LINES = 5000;
const MOST_LINES_OF_A_FILE = 1500;
const LINE_CHARS = 1000;

interface DiffLine {
  kind: 'hunk' | 'add' | 'del' | 'normal';
  before?: number;
  after?: number;
  text: string;
}

interface DiffFile {
  path: string;
  additions: number;
  deletions: number;
  lines: DiffLine[];
  /** Lines past the limit. */
  omitted: number;
}

function lineOf(change: parseDiff.Change): DiffLine {
  // Git's remark on a missing line end belongs to neither side.
  if (change.content.startsWith('\\')) return { kind: 'hunk', text: change.content };
  const cut = change.content.length > LINE_CHARS + 1 ? '…' : '';
  const text = `${change.content.slice(1, LINE_CHARS + 1)}${cut}`;
  if (change.type === 'normal') return { kind: 'normal', before: change.ln1, after: change.ln2, text };
  return change.type === 'add' ? { kind: 'add', after: change.ln, text } : { kind: 'del', before: change.ln, text };
}

function filesOf(patch: string, room: { lines: number }): DiffFile[] {
  return parseDiff(patch).map(({ from, to, deleted, additions, deletions, chunks }) => {
    const all = chunks.flatMap(({ content, changes }): DiffLine[] => [
      { kind: 'hunk', text: content },
      ...changes.map(lineOf),
    ]);
    const lines = all.slice(0, Math.min(room.lines, MOST_LINES_OF_A_FILE));
    room.lines -= lines.length;
    const path = unescapePath((deleted ? from : to) ?? '');
    return { path, additions, deletions, lines, omitted: all.length - lines.length };
  });
}

export const showDiff = defineCommand({
  summary: "An issue's changes: what is published, what is accepted, and the saved edits of the other tasks",
  permission: 'read',
  input: z.object({ id: z.string(), task: z.string().optional().describe('Only the patch of this task') }),
  async run(context, { id, task }): Promise<{ title: string; files: DiffFile[] }[]> {
    const room = { lines: MOST_LINES };
    const parts = [];
    const issue = await issueById(context, id);
    const run = task && issue.execution && runOf(issue.execution, task);
    if (task && !run) throw new InputError(`${issue.id} has no task ${task}.`);
    const patches = run ? await loadTaskPatch(context, issue, run) : loadIssuePatches(context, issue);
    for await (const { title, patch } of patches) {
      parts.push({ title, files: filesOf(patch, room) });
    }
    return parts;
  },
});

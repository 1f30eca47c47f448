import { posix } from 'node:path';
import type { Config } from '../../../schemas/config.ts';
import { CleanItem, type Profile } from '../../../schemas/workflows.ts';
import { matchesAny } from '../../domain/paths.ts';
import { clip } from '../../render/text.ts';
import { findUsers, isDocumentation, isWithin, repositoryPath, stemOf, type Tree } from '../shared/commit-tree.ts';
import { exportsOf, packageNamesOf } from '../shared/exported-names.ts';
import { SOURCE_FILE } from '../shared/markdown-page.ts';
import type { DeadCode } from './clean-prompt.ts';
import { moduleOf } from './profile.ts';

const BLOCK_LINES = 10;
const TODO_DAYS = 90;
const REASON_CHARS = 160;
const NAMED_BY_FOLDER = ['index', 'mod', '__init__'];
/** Frameworks and tools load these by their place or name, so that no search shows a use. */
const LOADED_UNNAMED =
  /^[^/]+$|(?:^|\/)(?:\.[^/]+|app|api|bin|cmd|commands|migrat\w+|pages|plugins|public|routes|scripts)\/|(?:^|\/)(?:index|main|lib|__\w+__)\.|\.(?:config|d|stories)\./;
const COMMENT = /^\s*(?:\/\/|#(?:[\s#]|$)|--|$)/;
const LOOKS_LIKE_CODE = /[;{}(),]\s*$|\w\(|\s=\s|^\W*(?:if|for|def|return|import|else|end|fi|done)\b/;

interface Search {
  tree: Tree;
  config: Config;
  profile: Profile;
  place: string;
  /** The days since a line was last changed. */
  ageOfLine(path: string, line: number): Promise<number>;
}

/** The facts of an item, or why the candidate is none. */
type Ruling = (Pick<CleanItem, 'action' | 'risk' | 'bytes'> & Partial<CleanItem>) | string;

function riskOf(path: string, { busyModules }: Profile): CleanItem['risk'] {
  return LOADED_UNNAMED.test(path) || busyModules.some((busy) => busy.path === moduleOf(path)) ? 'high' : 'medium';
}

async function orphan(path: string, text: string, { tree, config, profile }: Search): Promise<Ruling> {
  if (matchesAny(path, config.tests)) return 'it is a test, which runs without being named';
  const stem = stemOf(path);
  const name = (NAMED_BY_FOLDER.includes(stem) && stemOf(posix.dirname(path)).replace(/^\.$/, '')) || stem;
  // In prose a bare stem is just a word, so there only the whole file name counts.
  let [user] = await findUsers(tree, posix.basename(path), path);
  for (const word of [name, ...packageNamesOf(path, text)]) {
    user ??= (await findUsers(tree, word, path)).find((other) => !isDocumentation(other));
  }
  if (user) return `${user} refers to it`;
  return { action: 'delete', name, risk: riskOf(path, profile), bytes: tree.files.get(path) ?? 0 };
}

async function unusedExport(path: string, text: string, name: string, { tree, profile }: Search): Promise<Ruling> {
  if (!exportsOf(path, text).includes(name)) return `it has no export \`${name}\``;
  const [user] = await findUsers(tree, name, path);
  if (user) return `${user} refers to \`${name}\``;
  const declaration = text.split('\n').find((line) => line.includes(name)) ?? '';
  return { action: 'modify', name, risk: riskOf(path, profile), bytes: Buffer.byteLength(declaration) };
}

function commentedOut(text: string, { line, end_line: end }: DeadCode): Ruling {
  const lines = line >= 1 ? text.split('\n').slice(line - 1, Math.max(0, end)) : [];
  const filled = lines.filter((each) => each.trim() !== '');
  if (filled.length <= BLOCK_LINES) return `the block at line ${line} does not have more than ${BLOCK_LINES} lines`;
  const passage = lines.join('\n').trim();
  const isOneComment = /^\/\*(?!\*)/.test(passage) && passage.indexOf('*/') === passage.length - 2;
  if (!isOneComment && !lines.every((each) => COMMENT.test(each))) return `lines ${line} to ${end} are not all comment`;
  const isCode = filled.filter((each) => LOOKS_LIKE_CODE.test(each)).length * 2 >= filled.length;
  if (!isCode) return `the comment at line ${line} is prose and not code`;
  return { action: 'modify', risk: 'low', line, passage, bytes: Buffer.byteLength(passage) };
}

async function oldTodo(path: string, text: string, line: number, search: Search): Promise<Ruling> {
  const passage = /(?:\/\/|#|--|\*)\s*((?:TODO|FIXME)\b.*)/.exec(text.split('\n')[line - 1] ?? '')?.[1];
  if (!passage) return `line ${line} holds no TODO comment`;
  const days = Math.floor(await search.ageOfLine(path, line));
  if (days <= TODO_DAYS) return `the TODO at line ${line} is only ${days} days old`;
  return { action: 'modify', risk: 'medium', line, passage, bytes: Buffer.byteLength(passage) };
}

async function rule(candidate: DeadCode, path: string | null, search: Search): Promise<Ruling> {
  const { tree, config, place } = search;
  if (path === null) return 'it is outside the repository';
  if (matchesAny(path, config.protected)) return 'it is protected';
  if (!tree.files.has(path)) return 'there is no such file';
  if (!isWithin(path, place)) return `it is outside ${place}`;
  const text = SOURCE_FILE.test(path) && tree.files.get(path) !== null ? await tree.read(path) : null;
  if (text === null) return 'it is not source code that Swell can read';
  switch (candidate.kind) {
    case 'orphan':
      return orphan(path, text, search);
    case 'export':
      return unusedExport(path, text, candidate.name, search);
    case 'commented':
      return commentedOut(text, candidate);
    case 'todo':
      return oldTodo(path, text, candidate.line, search);
  }
}

const REASONS: Record<DeadCode['kind'], string> = {
  orphan: 'No other file names it.',
  export: 'No other file names this export.',
  commented: 'Commented-out code.',
  todo: `A TODO from over ${TODO_DAYS} days ago.`,
};

/** Keeps those of the agent's candidates that the repository bears out, and says why the others were refused. */
export async function confirmDeadCode(
  candidates: DeadCode[],
  search: Search,
): Promise<{ items: CleanItem[]; notes: string[] }> {
  const items = new Map<string, CleanItem>();
  const notes = new Set<string>();
  for (const candidate of candidates) {
    const { kind } = candidate;
    const path = repositoryPath(candidate.path);
    const ruling = await rule(candidate, path, search);
    if (typeof ruling === 'string') {
      notes.add(`Refused the agent's proposal for \`${clip(candidate.path, 200)}\`: ${clip(ruling, 300)}.`);
      continue;
    }
    const reason = `${REASONS[kind]} ${clip(candidate.reason, REASON_CHARS)}`.trim();
    const item = CleanItem.parse({ category: 'code', kind, path, reason, ...ruling });
    items.set(JSON.stringify([kind, path, item.name, item.line]), item);
  }
  return { items: [...items.values()], notes: [...notes] };
}

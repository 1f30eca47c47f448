import { basename, extname, join } from 'node:path/posix';
import { InputError } from '../../schemas/errors.ts';
import { type EvalCase, EvalCases } from '../../schemas/eval.ts';
import { LIMITS } from '../../schemas/limits.ts';
import { decodeText, unfenced } from '../intake/decode.ts';
import { dataFormatOf, warnOfOtherLists, wrappedPlan } from './formats.ts';
import { parseJson, parseJsonLines } from './json.ts';
import { readStrictly } from './own-plan.ts';
import type { Content, Data, FileSource, Files, Reading } from './reading.ts';
import { readTaskFolder } from './task-lists.ts';

export type { FileSource, Reading } from './reading.ts';
export { draftsToFile, unfinishedPlan } from './select.ts';

type Found = { format: string } & Content;
type Reader = (path: string, text: string, files: Files) => Promise<Found>;

type Syntax = 'json' | 'jsonl' | 'yaml' | 'csv' | 'markdown';

// The Markdown, YAML and CSV libraries are slow to load, so each waits for a file that needs it.
const READERS: Readonly<Record<Syntax, Reader>> = {
  json: (path, text, files) => readData((isJsonLines(text) ? parseJsonLines : parseJson)(text, path), files),
  jsonl: (path, text, files) => readData(parseJsonLines(text, path), files),
  yaml: async (path, text, files) => readData((await import('./yaml.ts')).parseYaml(text, path), files),
  csv: async (path, text, files) => ({
    format: 'tasks-csv',
    ...(await import('./tasks-csv.ts')).readTasksCsv(path, text, files),
  }),
  async markdown(path, text, files): Promise<Found> {
    const content = (await import('./markdown-plan.ts')).readMarkdownPlan(path, text, files);
    if (content.kind !== 'data') return { format: 'markdown', ...content };
    return READERS[/^\s*\{/.test(content.text) ? 'json' : 'yaml'](path, content.text, files);
  },
};

const EXTENSIONS: Readonly<Record<string, Syntax>> = {
  '.json': 'json',
  '.jsonl': 'jsonl',
  '.ndjson': 'jsonl',
  '.yaml': 'yaml',
  '.yml': 'yaml',
  '.csv': 'csv',
  '.tsv': 'csv',
  '.md': 'markdown',
  '.markdown': 'markdown',
};

/** What a folder is read by, the fullest description first. */
const FOLDER_ENTRIES = `plan.json plan.yaml plan.yml .task tasks.csv epics issues.jsonl issues.json synthesis.json
  impl_plan.md plan.md todo_list.md solutions tasks.md workflow.yaml workflow.yml workflow.md`.split(/\s+/);

const EPIC_FILE = /^epic[-_ ]?\d.*\.md$/i;
const SHOWN_WARNINGS = 50;

/** Reads a plan, or a set of issues, from a file or folder in any supported format. */
export async function readPlanFile(source: FileSource, path: string): Promise<Reading> {
  const warnings = new Set<string>();
  const files = limited(source, path, (message) => warnings.add(message));
  try {
    const found = await readPath(path, files);
    const hidden = warnings.size - SHOWN_WARNINGS;
    const more = hidden > 0 ? [`${path}: ${hidden} more warnings are not shown.`] : [];
    return { ...found, warnings: [...[...warnings].slice(0, SHOWN_WARNINGS), ...more] };
  } catch (error) {
    if (!(error instanceof RangeError && /call stack/i.test(error.message))) throw error;
    throw new InputError(`${path}: its content is nested too deeply, or contains itself. Flatten it.`);
  }
}

/** The cases of `swell eval`: a list in YAML, JSON or JSON lines, bare or under `cases`. */
export async function readEvalCases(bytes: Uint8Array, path: string, warn: Files['warn']): Promise<EvalCase[]> {
  const text = unfenced(decodeText(bytes, path, warn));
  const isJson = /\.json$/i.test(path) && /^\s*[{[/]/.test(text);
  const isLines = EXTENSIONS[extname(path).toLowerCase()] === 'jsonl' || isJsonLines(text);
  const parse = isLines ? parseJsonLines : isJson ? parseJson : (await import('./yaml.ts')).parseYaml;
  const data = parse(text, path);
  if (!data.value) throw new InputError(`${path}:1: it holds no cases. Add one, with id, base, issue and test.`);
  const bare: Data = { path, value: { cases: data.value }, placeOf: (_, ...keys) => data.placeOf(...keys) };
  return readStrictly(EvalCases, Array.isArray(data.value) ? bare : data, warn).cases;
}

/** All the files of one plan share the size limit. */
function limited(source: FileSource, root: string, warn: Files['warn']): Files {
  let bytesLeft: number = LIMITS.planBytes;
  return {
    kind: (path) => source.kind(path),
    list: (folder) => source.list(folder),
    warn,
    async text(path) {
      const bytes = await source.read(path, LIMITS.planBytes);
      bytesLeft -= bytes.length;
      if (bytesLeft < 0) {
        throw new InputError(`${root} is over the limit of ${LIMITS.planBytes / 2 ** 20} MB for a plan. Split it.`);
      }
      return decodeText(bytes, path, warn);
    },
  };
}

async function readPath(path: string, files: Files): Promise<Found> {
  const kind = await files.kind(path);
  if (!kind) throw new InputError(`${path}: no such file or folder. Check the path.`);
  if (kind === 'folder') return readFolder(path, files);
  if (EPIC_FILE.test(basename(path))) return readEpics(path, files);
  const text = unfenced(await files.text(path));
  if (!text.trim()) throw new InputError(`${path}:1: the file is empty. Add tasks to it, or name another file.`);
  return READERS[EXTENSIONS[extname(path).toLowerCase()] ?? syntaxOf(text)](path, text, files);
}

async function readFolder(folder: string, files: Files): Promise<Found> {
  const names = await files.list(folder);
  const [entry] = FOLDER_ENTRIES.flatMap((wanted) => names.filter((name) => name.toLowerCase() === wanted));
  const ownName = basename(folder).toLowerCase();
  if (entry && ownName !== '.task') return readPath(join(folder, entry), files);
  if (ownName === 'epics' || names.some((name) => EPIC_FILE.test(name))) return readEpics(folder, files);
  const readable = names.filter((name) => !name.startsWith('.') && EXTENSIONS[extname(name).toLowerCase()]).sort();
  const json = readable.filter((name) => /\.json$/i.test(name));
  if (ownName === '.task' || json.length > 1 || json.some((name) => /^[a-z]+-?\d/i.test(name))) {
    return { format: 'task-folder', ...(await readTaskFolder(folder, files)) };
  }
  const [only, ...others] = readable;
  if (only && others.length === 0 && (await files.kind(join(folder, only))) === 'file') {
    return readPath(join(folder, only), files);
  }
  throw new InputError(
    only
      ? `${folder} holds several files that could be the plan. Name one, such as ${join(folder, only)}.`
      : `${folder} holds no plan. Name a plan file, or a folder with plan.json, .task/, tasks.csv or epics.`,
  );
}

async function readEpics(path: string, files: Files): Promise<Found> {
  return { format: 'epics', ...(await (await import('./epics.ts')).readEpics(path, files)) };
}

async function readData(data: Data, files: Files): Promise<Found> {
  const found = dataFormatOf(data);
  if (!found) {
    const inner = wrappedPlan(data, files.warn);
    if (inner) return readData(inner, files);
    throw new InputError(
      `${data.placeOf()}: this is no plan. Give it "tasks": a list, each with an "id" and a "title".`,
    );
  }
  const content = await found.read(data, files);
  if (found.list) warnOfOtherLists(data, found.list, files.warn);
  return { format: found.format, ...content };
}

function isJsonLines(text: string): boolean {
  return /^\s*\{.*\}[ \t]*\n\s*\{/.test(text);
}

/** For a file whose name does not tell. */
function syntaxOf(text: string): Syntax {
  if (/^\s*[{[]/.test(text)) return 'json';
  if (/^(?:tasks|phases|issues):/m.test(text)) return 'yaml';
  return /^(?:#+ |[-*] \[|\|)/m.test(text) ? 'markdown' : 'csv';
}

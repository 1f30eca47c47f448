import type { ContextPackage, ExploreAnswer } from '../../schemas/answers.ts';
import type { ParsedIssue } from '../../schemas/issue-text.ts';
import { LIMITS } from '../../schemas/limits.ts';
import { cleanPath } from './paths.ts';

/** The most telling angle first. */
const ANGLES: Record<ParsedIssue['kind'], string[]> = {
  bug: ['error handling', 'data flow', 'state', 'edge cases'],
  feature: ['existing patterns', 'integration points', 'testing', 'dependencies'],
  refactor: ['module boundaries', 'callers', 'testing', 'dependencies'],
  security: ['trust boundaries', 'input validation', 'authentication and permissions', 'data flow'],
  performance: ['hot paths', 'data access', 'caching', 'concurrency'],
};
const ANGLE_COUNT: Record<ParsedIssue['complexity'], number> = { low: 0, medium: 2, high: 4 };
const CRITICAL_RELEVANCE = 0.8;
const HIGH_RELEVANCE = 0.5;
const MAX_NOTES = 20;
const MAX_NOTE_CHARS = 300;

/** None for a simple issue: its planner looks for itself, so that it costs one agent run. */
export function anglesFor(parsedIssue: ParsedIssue): string[] {
  return ANGLES[parsedIssue.kind].slice(0, ANGLE_COUNT[parsedIssue.complexity]);
}

function shorten(text: string): string {
  const characters = [...text.trim().replace(/\s+/g, ' ')];
  if (characters.length <= MAX_NOTE_CHARS) return characters.join('');
  return `${characters.slice(0, MAX_NOTE_CHARS - 1).join('')}…`;
}

/** Takes from the lists in turn, so that one wordy exploration does not crowd out the others. */
function mergeNotes(lists: string[][]): string[] {
  const inTurn = lists.flatMap((list) => list.map((note, turn) => ({ note, turn }))).sort((a, b) => a.turn - b.turn);
  const notes = new Map<string, string>();
  for (const { note } of inTurn) {
    if (notes.size === MAX_NOTES) break;
    const short = shorten(note);
    const key = short.toLowerCase().replace(/\.$/, '');
    if (key !== '' && !notes.has(key)) notes.set(key, short);
  }
  return [...notes.values()];
}

function tierOf(relevance: number): ContextPackage['files'][number]['tier'] {
  if (relevance >= CRITICAL_RELEVANCE) return 'critical';
  return relevance >= HIGH_RELEVANCE ? 'high' : 'supporting';
}

function rankFiles(answers: readonly ExploreAnswer[], files: ReadonlySet<string>): ContextPackage['files'] {
  const found = new Map<string, { path: string; relevance: number; reasons: string[] }>();
  for (const file of answers.flatMap((answer) => answer.files).sort((a, b) => b.relevance - a.relevance)) {
    const path = cleanPath(file.path);
    if (!files.has(path)) continue;
    const known = found.get(path) ?? { path, relevance: file.relevance, reasons: [] };
    known.reasons.push(file.reason);
    found.set(path, known);
  }
  return [...found.values()]
    .sort((a, b) => b.relevance - a.relevance || b.reasons.length - a.reasons.length || (a.path < b.path ? -1 : 1))
    .slice(0, LIMITS.contextFiles)
    .map(({ path, relevance, reasons }) => ({
      path,
      tier: tierOf(relevance),
      reason: shorten(mergeNotes([reasons]).join('; ')),
    }));
}

/** One bounded package from several explorations. A path that is not among `files` is dropped. */
export function mergeExplorations(answers: readonly ExploreAnswer[], files: ReadonlySet<string>): ContextPackage {
  return {
    files: rankFiles(answers, files),
    conventions: mergeNotes(answers.map((answer) => answer.conventions)),
    integration_points: mergeNotes(answers.map((answer) => answer.integration_points)),
    constraints: mergeNotes(answers.map((answer) => answer.constraints)),
  };
}

import { DEFAULT_PRIORITY } from '../../schemas/issue-text.ts';
import { readPriority } from '../intake/priority.ts';

/** Failed, skipped, blocked and deferred work is still to do. */
export function isFinished(status: string): boolean {
  const word = status.replace(/^[\s*`[✅✔✓☑]+|\uFE0F/gu, '').trim();
  if (!word) return /[✅✔✓☑]/u.test(status);
  return /^(?:(?:completed?|done|closed|resolved|fixed|finished|pass(?:ed)?|merged|implemented|shipped|cancell?ed|won'?t[ _-]?fix|duplicate)(?![\w?-])|已?完成$|x\]?$)/i.test(
    word,
  );
}

/** Epics are ranked by these words. */
const MOSCOW: readonly [number, RegExp][] = [
  [2, /^(?:must|mvp|高)/i],
  [4, /^(?:could|may|低)/i],
  [5, /^won/i],
];

/** From 1 to 5; a number beyond the scale counts as its nearest end. */
export function priorityOf(text: string): number {
  const number = /^P?(\d+)/i.exec(text)?.[1];
  if (number) return Math.min(5, Math.max(1, Number(number)));
  const word = text.replace(/\(.*/s, '');
  return readPriority(word) ?? MOSCOW.find(([, pattern]) => pattern.test(word))?.[0] ?? DEFAULT_PRIORITY;
}

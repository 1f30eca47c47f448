import { DEFAULT_PRIORITY } from '../../schemas/issue-text.ts';
import { readPriority } from '../intake/priority.ts';

const FINISHED =
  /^(?:completed?|done|closed|resolved|fixed|finished|pass(?:ed)?|merged|implemented|shipped|cancell?ed|won'?t[ _-]?fix|duplicate|已?完成|x)(?![\p{L}\p{N}_-])/iu;
/** When, where and by whom it was finished. Any other word may be a reservation, such as "partly". */
const PARTICULARS =
  /\d{4}[-/.]\d\d?[-/.]\d\d?(?:[T ][\d:.]+Z?)?|\b(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]* [\d, ]+|[#v]\d[\d.]*|\b[\da-f]{7,40}\b|100 ?%|\b(\d+)\/\1\b|\b(?:by|of) \S+|https?:\S+|\b(?:on|in|at|and|pr|commit|verified|tested|reviewed|merged|successfully)\b/gi;

/** Failed, skipped, blocked, deferred and partly finished work is still to do. */
export function isFinished(status: string): boolean {
  const text = status
    .normalize('NFKC')
    .replace(/^[\s*`[✅✔✓☑]+|\uFE0F/gu, '')
    .trim();
  if (!text) return /[✅✔✓☑]/u.test(status);
  return FINISHED.test(text) && !/[\p{L}\p{N}?]/u.test(text.replace(FINISHED, '').replace(PARTICULARS, ''));
}

/** Epics are ranked by these words. */
const MOSCOW: readonly [number, RegExp][] = [
  [2, /^(?:must|mvp|高)/i],
  [4, /^(?:could|may|低)/i],
  [5, /^won/i],
];

/** From 1 to 5; a number beyond the scale counts as its nearest end. */
export function priorityOf(text: string): number {
  const number = /^P?(\d+)/i.exec(text.normalize('NFKC'))?.[1];
  if (number) return Math.min(5, Math.max(1, Number(number)));
  const word = text.replace(/\(.*/s, '');
  return readPriority(word) ?? MOSCOW.find(([, pattern]) => pattern.test(word))?.[0] ?? DEFAULT_PRIORITY;
}

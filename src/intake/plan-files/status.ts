import { DEFAULT_PRIORITY } from '../../../schemas/brief.ts';

/** Failed, skipped, blocked and deferred work is still to do. */
export function isFinished(status: string): boolean {
  const word = status.replace(/^[\s*`[✅✔✓☑]+|\uFE0F/gu, '').trim();
  if (!word) return /[✅✔✓☑]/u.test(status);
  return /^(?:(?:completed?|done|closed|resolved|fixed|finished|pass(?:ed)?|merged|implemented|shipped|cancell?ed|won'?t[ _-]?fix|duplicate)(?![\w?-])|已?完成$|x\]?$)/i.test(
    word,
  );
}

const PRIORITY_WORDS: readonly RegExp[] = [
  /^(?:critical|urgent|blocker|highest)/i,
  /^(?:high|must|major|mvp|高)/i,
  /^(?:medium|normal|should|中)/i,
  /^(?:low(?!est)|could|may|minor|低)/i,
  /^(?:lowest|trivial|won)/i,
];

/** From 1 to 5; a number beyond the scale counts as its nearest end. */
export function priorityOf(text: string): number {
  const number = /^P?(\d+)/i.exec(text)?.[1];
  if (number) return Math.min(5, Math.max(1, Number(number)));
  return PRIORITY_WORDS.findIndex((pattern) => pattern.test(text)) + 1 || DEFAULT_PRIORITY;
}

import { closest, distance } from 'fastest-levenshtein';

/** The candidate that a mistyped word most likely meant, if any is close. */
export function nearest(word: string, candidates: readonly string[]): string | null {
  const typed = word.toLowerCase().slice(0, 40);
  if (candidates.length === 0) return null;
  const best = closest(typed, candidates);
  if (distance(typed, best) <= (typed.length < 4 ? 1 : 2)) return best;
  return candidates.find((name) => typed.length >= 3 && (name.startsWith(typed) || typed.startsWith(name))) ?? null;
}

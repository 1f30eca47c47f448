const WORDS: [priority: number, pattern: RegExp][] = [
  [1, /^(?:critical|urgent|highest|blocker|critical urgent)$/],
  [2, /^(?:high|important|major|important soon)$/],
  [3, /^(?:medium|normal|moderate|med|important longterm)$/],
  [4, /^(?:low|minor|backlog)$/],
  [5, /^(?:lowest|trivial|someday)$/],
];

function wordsOf(text: string): string {
  return (text.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? []).join(' ');
}

/** Reads `2`, `P2`, `high` or `P2 - high`. */
export function readPriority(text: string): number | null {
  const words = wordsOf(text);
  const digit = /^p?([0-5])(?: \D|$)/.exec(words)?.[1];
  if (digit) return Math.max(1, Number(digit));
  return WORDS.find(([, pattern]) => pattern.test(words))?.[0] ?? null;
}

function priorityOfLabel(label: string): number | null {
  const words = wordsOf(label);
  const level = /^(?:priority|prio|pri|p) (.+)$/.exec(words) ?? /^(.+) (?:priority|prio)$/.exec(words);
  if (level?.[1]) return readPriority(level[1]);
  // A bare `high` or `3` could be a size or a risk.
  const isLevel = /^(?:p[0-5]\b|(?:critical|urgent)$)/.test(words) && !/\d\.\w/.test(label);
  return isLevel ? readPriority(words) : null;
}

/** The highest priority that a label gives, if any does. */
export function priorityOfLabels(labels: readonly string[]): number | null {
  const priorities = labels.flatMap((label) => priorityOfLabel(label) ?? []);
  return priorities.length > 0 ? Math.min(...priorities) : null;
}

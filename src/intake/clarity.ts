import { readSections } from './sections.ts';

/** Words that say that something should change, and nothing of what. */
const EMPTY_WORDS = new Set(
  `a all an and any anything app are at bad be better bit broke broken bug bugs can change clean cleanup code could
  crash crashes do does doesn't doesnt don't error errors everything fail fails failing fast faster few fix fixes
  for get good has have help i improve improvements in is isn't issue issues it it's its just like make me more my
  need needs nice nicer not of on optimise optimize our please problem problems project properly refactor right should
  slow some something sometimes stuff that the there these thing things this tidy to too up update very we weird
  with won't work working works wrong you`.split(/\s+/),
);
/** A path, a call, a name from the code, an issue's number or an address. */
const ANCHOR = /`[^`]+`|\w[./_]\w|\w\(|[a-z][A-Z]|#\d/;
const FEWEST_TELLING_WORDS = 2;

/** Each answer goes into the issue under its label, which `readSections` knows. */
export const CLARIFYING = [
  { label: 'Actual behaviour', question: 'What happens now, or what is missing?' },
  { label: 'Expected behaviour', question: 'What should happen instead?' },
  { label: 'Affected components', question: 'Where is it: which file, command or page?' },
];

/** True only where a planner would have nothing to search for, as in "fix it" or "login is broken". */
export function isVague(text: string): boolean {
  const { expected, actual, steps } = readSections(text);
  if (expected || actual || steps || ANCHOR.test(text)) return false;
  const segments = new Intl.Segmenter('en', { granularity: 'word' }).segment(text.toLowerCase().replaceAll('’', "'"));
  const telling = [...segments].filter(({ segment, isWordLike }) => isWordLike && !EMPTY_WORDS.has(segment));
  return telling.length < FEWEST_TELLING_WORDS;
}

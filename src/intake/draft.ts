import { InputError } from '../../schemas/errors.ts';
import { cleanForPrompt } from './clean-text.ts';
import { priorityOfLabels, readPriority } from './priority.ts';
import { type Field, readSections } from './sections.ts';

interface Draft {
  title: string;
  body: string;
  labels: string[];
  priority: number | null;
}

const TITLE_CHARS = 80;
const LABEL_CHARS = 50;
const HEADINGS: [field: Field, heading: string][] = [
  ['context', 'Context'],
  ['steps', 'Steps to reproduce'],
  ['expected', 'Expected behaviour'],
  ['actual', 'Actual behaviour'],
  ['components', 'Affected components'],
  ['priority', 'Priority'],
  ['dependencies', 'Dependencies'],
  ['testStrategy', 'Test strategy'],
  ['regressionScope', 'Regression scope'],
  ['acceptanceType', 'Acceptance type'],
  ['commitStrategy', 'Commit strategy'],
];

function titleOf(text: string): string {
  const line = text.split('\n').find((candidate) => /[\p{L}\p{N}]/u.test(candidate) && !/^```/.test(candidate)) ?? text;
  const [sentence = ''] = line
    .replace(/^#+\s+|^title:\s*/i, '')
    .split(/(?<!\b(?:e\.g|i\.e|vs|\d))\.(?:\s|$)|。|(?<=[!?])\s/);
  const characters = [...(sentence.trim() || line).replace(/\s+/g, ' ').trim()];
  if (characters.length <= TITLE_CHARS) return characters.join('');
  const start = characters.slice(0, TITLE_CHARS - 1).join('');
  return `${start.replace(/ \S{0,20}$/, '')}…`;
}

/** A well-formed issue from free text. Its words are the user's own, and are not made safe for posting here. */
export function draftFromText(text: string): Draft {
  const visible = cleanForPrompt(text).trim();
  if (!visible) throw new InputError('The new issue has no text. Say what should change.');
  const sections = readSections(visible);
  const listed = sections.labels.split(/[,;\n]/).map((label) => label.replace(/^\s*[-*+] |`|\.$/g, '').trim());
  const labels = [...new Set(listed.filter((label) => label && label.length <= LABEL_CHARS))];
  const parts = HEADINGS.filter(([field]) => sections[field]);
  return {
    title: titleOf(sections.context || sections.actual || sections.expected || visible),
    body: parts.map(([field, heading]) => `### ${heading}\n\n${sections[field]}`).join('\n\n'),
    labels,
    priority: readPriority(sections.priority) ?? priorityOfLabels(labels),
  };
}

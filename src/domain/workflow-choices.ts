import { InputError } from '../../schemas/errors.ts';
import { Level } from '../../schemas/plan.ts';
import {
  Category,
  type CleanItem,
  type Finding,
  Perspective,
  Severity,
  type WorkflowReport,
} from '../../schemas/workflows.ts';
import { nearest } from '../intake/nearest.ts';

const FILLER = ['and', 'up', 'to', 'risk', 'categories', 'dead', 'finding', 'findings', 'please'];
const SPELLINGS = new Map([
  ['artifacts', 'artefacts'],
  ['artifact', 'artefacts'],
  ['docs', 'documents'],
  ['dead-code', 'code'],
  ['ui', 'ux'],
]);

function wordsOf(choice: string): string[] {
  return choice
    .toLowerCase()
    .replace(/(?<=\d) ?[-–] ?(?=#?\d)/g, '-')
    .split(/[\s,;&=`]+/)
    .map((word) => word.replace(/^(?:--|[—–])|#|-risk$|[.!]$/g, ''))
    .filter((word) => word !== '' && !FILLER.includes(word));
}

/** The option that a word means, in the singular or the plural. */
function oneOf<T extends string>(word: string, options: readonly T[], what: string): T {
  const forms = [word, SPELLINGS.get(word), `${word}s`, word.replace(/s$/, '')];
  const option = options.find((each) => forms.includes(each));
  if (option) return option;
  const guess = nearest(word, options);
  const hint = guess ? `Did you mean \`${guess}\`?` : `Choose from ${options.join(', ')}.`;
  throw new InputError(`\`${word.slice(0, 40)}\` is not ${what}. ${hint}`);
}

/** All of them when none is named. */
export function readPerspectives(words: string[]): Perspective[] {
  const named = wordsOf(words.join(' ')).map((word) => oneOf(word, [...Perspective.options, 'all'], 'a perspective'));
  return Perspective.options.filter((each) => named.length === 0 || named.includes(each) || named.includes('all'));
}

/** Without a category all count, and without a risk only the low one. */
export function readCleanChoice(choice: string): { categories: Category[]; ceiling: Level } {
  const options = [...Category.options, 'all', ...Level.options];
  const words = wordsOf(choice).map((word) => oneOf(word, options, 'a category or a risk'));
  const named = Category.options.filter((category) => words.includes(category) || words.includes('all'));
  return {
    categories: named.length > 0 ? named : Category.options,
    ceiling: Level.options.findLast((level) => words.includes(level)) ?? 'low',
  };
}

export function chosenItems(items: CleanItem[], choice: string): CleanItem[] {
  const { categories, ceiling } = readCleanChoice(choice);
  const isAllowed = (risk: Level): boolean => Level.options.indexOf(risk) <= Level.options.indexOf(ceiling);
  return items.filter(({ category, risk }) => categories.includes(category) && isAllowed(risk));
}

export function readFindingChoice(choice: string): { ranges: [number, number][]; groups: string[] } {
  const ranges: [number, number][] = [];
  const groups: string[] = [];
  for (const word of wordsOf(choice)) {
    const [, first, last = first] = /^(\d{1,9})(?:-(\d{1,9}))?$/.exec(word) ?? [];
    if (first) ranges.push([Math.min(Number(first), Number(last)), Math.max(Number(first), Number(last))]);
    else groups.push(oneOf(word, ['all', ...Severity.options], "a finding's number or a severity"));
  }
  if (ranges.length + groups.length === 0) {
    throw new InputError(
      'Name the findings by number, such as `1 3-5`; by severity, such as `critical high`; or `all`.',
    );
  }
  return { ranges, groups };
}

/** Of the open findings. One that seems to have an issue already is filed only when its number is given. */
export function chosenFindings(findings: Finding[], choice: string, purpose: 'filing' | 'dismissing'): Finding[] {
  const { ranges, groups } = readFindingChoice(choice);
  const stray = ranges.flat().find((number) => number < 1 || number > findings.length);
  if (stray !== undefined) {
    throw new InputError(
      `There is no finding ${stray}: the list has ${findings.length === 1 ? 'only one' : `1 to ${findings.length}`}.`,
    );
  }
  return findings.filter(({ number, severity, duplicates, status }) => {
    if (status !== 'open') return false;
    if (ranges.some(([first, last]) => number >= first && number <= last)) return true;
    return (
      (groups.includes('all') || groups.includes(severity)) && (purpose === 'dismissing' || duplicates.length === 0)
    );
  });
}

/** What `--yes` chooses; null when that comes to nothing. */
export function unaskedChoice(report: WorkflowReport): string | null {
  const choice = report.kind === 'clean' ? 'artefacts low' : 'all';
  const taken =
    report.kind === 'clean' ? chosenItems(report.items, choice) : chosenFindings(report.findings, choice, 'filing');
  return taken.length > 0 ? choice : null;
}

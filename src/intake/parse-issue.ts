import type { ParsedIssue, Snapshot } from '../../schemas/issue-text.ts';
import { cleanForPrompt } from './clean-text.ts';
import { wordsOf } from './duplicates.ts';
import { declaredDependencies } from './issue-dependencies.ts';
import { priorityOfLabels, readPriority } from './priority.ts';
import { type Field, readSections, type Sections } from './sections.ts';

const LIST_MARK = /^\s*(?:[-*+]|\d{1,3}[.)])\s+(?:\[[ xX]\]\s+)?/;
const PATH =
  /^(?:\.?[\w@-][\w.-]*\/)+[\w.-]*\.[a-z]\w{0,5}$|^[\w-]+\.(?:[cm]?[jt]sx?|py|go|rs|rb|java|md|ya?ml|json|css)$/;
const COMMAND_WORDS = /^ {0,3}\/(?:swell(?:[ \t]+\S+|$)|(?:issue|workflow):\S+)/gim;

/** In order of precedence. */
const KINDS: [kind: ParsedIssue['kind'], pattern: RegExp][] = [
  ['security', /\b(?:security|vulnerab\w+|xss|csrf|ssrf|(?:sql|command) injection|cve-\d+)\b|漏洞|脆弱性|уязвим/i],
  ['performance', /\b(?:perf|performance|slow(?:er|ly)?|latency|speed up|memory (?:leak|usage))\b|性能|медленн/i],
  ['refactor', /\b(?:refactor\w*|clean ?up|restructure|tech(?:nical)?[ -]debt|simplify)\b|重构|рефактор/i],
  ['feature', /^\W*(?:add|support|allow|implement)\b|\b(?:feat|feature|enhancement)\b/i],
  ['bug', /\b(?:bugs?|fix|crash\w*|errors?|fail\w*|broken|regression|wrong|throws?)\b|错误|崩溃|失败|バグ|ошибк/i],
];
const FAR_REACHING = /\b(?:architecture|migrat\w+|redesign|rewrite|across|breaking change|every (?:module|service))\b/i;

function unique(items: string[]): string[] {
  return [...new Set(items.filter(Boolean))];
}

function itemsOf(text: string): string[] {
  const chosen = text.split('\n').filter((line) => !/^\s*[-*+] \[ \]/.test(line));
  const items = chosen.flatMap((line) => line.replace(LIST_MARK, '').split(/[,;，、]/));
  return items.map((item) => item.replaceAll('`', '').trim().replace(/\.$/, ''));
}

function stepsOf(text: string): string[] {
  const lines = text.split('\n').filter((line) => line.trim());
  const [only = ''] = lines;
  if (lines.length === 1 && /^1[.)] /.test(only)) return only.slice(3).split(/ \d{1,2}[.)] /);
  const isListed = lines.some((line) => LIST_MARK.test(line)) || text.includes('```');
  const steps: string[] = [];
  for (const line of lines) {
    const continues = isListed && (!LIST_MARK.test(line) || /^\s{2}/.test(line)) && steps.length > 0;
    steps.push(continues ? `${steps.pop()}\n${line.trim()}` : line.replace(LIST_MARK, '').trim());
  }
  return steps.filter(Boolean);
}

function pathsIn(text: string): string[] {
  const words = text.split(/[\s`'"(),;]+/).filter((word) => word.length < 200);
  const paths = words.map((word) => word.replace(/(?::\d+)*[.:]?$/, '')).filter((word) => PATH.test(word));
  return paths.filter((path) => !/^[A-Z][a-z]+\.js$/.test(path));
}

function commitStrategyOf(text: string | null): ParsedIssue['lifecycle']['commitStrategy'] {
  if (/squash|single|one commit(?! (?:per|for each))/i.test(text ?? '')) return 'squash';
  return /per[ _-]?task|each task|atomic/i.test(text ?? '') ? 'per-task' : null;
}

/** Labels say it best, then the title. */
function kindOf(labels: string[], title: string, parts: Pick<ParsedIssue, 'actual' | 'steps'>): ParsedIssue['kind'] {
  for (const text of [labels.join(' '), title]) {
    const found = KINDS.find(([, pattern]) => pattern.test(text));
    if (found) return found[0];
  }
  return parts.actual || parts.steps.length > 0 ? 'bug' : 'feature';
}

/** A point each for saying enough, for saying where or how it shows, and for saying what is wanted. */
function clarityOf(text: string, parts: Pick<ParsedIssue, 'expected' | 'actual' | 'steps' | 'components'>): number {
  const saysEnough = wordsOf(text).length >= 8;
  const isConcrete = parts.components.length > 0 || parts.steps.length > 0 || parts.actual !== '' || /`[^`]/.test(text);
  const hasGoal =
    parts.expected !== '' || (saysEnough && /\b(?:should|must|instead of|so that)\b|应该|должн/i.test(text));
  return [saysEnough, isConcrete, hasGoal].filter(Boolean).length;
}

function complexityOf(text: string, named: string[], kind: ParsedIssue['kind']): ParsedIssue['complexity'] {
  const words = wordsOf(text.replace(/^```[\s\S]*?^```/gm, '')).length;
  const signs = [words > 200, words > 600, named.length > 2, named.length > 5, FAR_REACHING.test(text)];
  const score = signs.filter(Boolean).length + (kind === 'security' ? 1 : 0);
  if (score === 0) return 'low';
  return score < 3 ? 'medium' : 'high';
}

/**
 * Sorts an issue and its comments into their parts. Where a field has one value, the latest word holds.
 * `url` is the issue's own address. Without it no link can be told to lead into the same repository.
 */
export function parseIssue(snapshot: Snapshot, url: string | null = null): ParsedIssue {
  const title = cleanForPrompt(snapshot.title);
  const bodies = [snapshot.body, ...snapshot.comments.map(({ body }) => body)];
  const texts = bodies.map((body) => cleanForPrompt(body).replace(COMMAND_WORDS, ''));
  const sections: Sections[] = texts.map(readSections);
  const answers = (field: Field): string[] => sections.map((section) => section[field]).filter(Boolean);
  const all = (field: Field): string => answers(field).join('\n\n');
  const latest = (field: Field): string | null => answers(field).at(-1) ?? null;

  const named = unique(itemsOf(all('components')));
  const prose = [title, all('context'), all('expected'), all('actual'), all('steps')].join('\n');
  const labels = unique([...snapshot.labels, ...itemsOf(all('labels'))]);
  const parts = {
    expected: all('expected'),
    actual: all('actual'),
    steps: stepsOf(all('steps')),
    components: named.length > 0 ? named : unique(pathsIn(prose)).slice(0, 20),
  };
  const kind = kindOf(labels, title, parts);
  return {
    ...parts,
    context: all('context'),
    labels,
    priority: priorityOfLabels(snapshot.labels) ?? readPriority(latest('priority') ?? '') ?? priorityOfLabels(labels),
    dependencies: unique([
      ...declaredDependencies([title, ...texts], answers('dependencies'), url),
      ...snapshot.blockedBy.map((number) => `#${number}`),
    ]),
    lifecycle: {
      testStrategy: latest('testStrategy'),
      regressionScope: latest('regressionScope'),
      acceptanceType: latest('acceptanceType'),
      commitStrategy: commitStrategyOf(latest('commitStrategy')),
    },
    kind,
    clarity: clarityOf(prose, parts),
    complexity: complexityOf(prose, parts.components, kind),
  };
}

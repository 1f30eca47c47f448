import { ownWords } from './sections.ts';

const REFERENCE = String.raw`(?:(?<![\w/&])#\d{1,9}|\bISS-\d[\d-]{0,20})\b`;
/** Stands for an issue of another repository, so that a list goes on after it. */
const ELSEWHERE = '#0';
const KIND = `(?:(?:the )?(?:issues?|PRs?|pull requests?|tickets?|议题|问题) ?)?`;
const REFERENCES = `(?:${KIND}${REFERENCE}(?:[, &*_，、和与及]|and|und|et|y|и){0,6})+`;
const WAITS = [
  String.raw`(?<!(?:\bnot|n['’]t|\bno longer|\bnothing) )\b(?:depends? (?:up)?on|dependent on|blocked (?:by|on)|waiting (?:on|for)|requires)`,
  '(?<![不无没未被]再?|没有)(?:依赖于?|依賴於?|取决于|前置(?:任务|依赖|条件)?)',
  `(?<!(?:не|no|nicht) )(?:зависит от|depende de|dépend de|abhängig von)`,
].join('|');
const DEPENDENCY = new RegExp(
  `(?:${WAITS})[*_:： ]{0,6}${REFERENCES}|${REFERENCE} ?に依存(?!し(?:てい)?(?:な|ませ))`,
  'gi',
);
/** The same words at the end of a line, with the issues in a list below. */
const LIST_BELOW = new RegExp(String.raw`(?:${WAITS})[*_:： ]{0,6}\n{1,2}(?<list>(?: {0,3}[-*+] .*(?:\n|$))+)`, 'gi');
/** What comes before a sentence's first references, and those. Later ones are remarks. */
const FIRST_REFERENCES = new RegExp(`^(?<lead>.{0,300}?)(?<references>${REFERENCES})`, 'i');
const WAITING_LEAD =
  /^[^\p{L}]*(?:\[x\] *)?$|\b(?:needs?|requires?|after|wait\w*|builds on|blocked|depends)\b|需要|等待/iu;
/** A section on dependencies often names the issue's other relations too. */
const OTHER_RELATION =
  /(?:^|[(,] *)[^\p{L}]*(?:none|nothing|no|not|n\/a|see|cf|parent|epic|blocks|blocking|unblocks|enables|closes|fixes|resolves|related|relates)\b|\b(?:part of|related to|follow-up|independent of|not|no longer|(?:needed|required) (?:by|for))\b|n['’]t\b|^[^\p{L}]*(?:无|相关|参见|属于|被依赖|不依赖)/iu;
const LIST_ITEM = /^\s*(?:[-*+]|\d{1,3}[.)]|\|)\s/;

const ISSUE_URL = String.raw`https?://(?<repository>[^\s/]+/[\w.-]+/[\w.-]+)/(?:issues|pull)/(?<number>\d{1,9})\b(?:[/?#][\w/?#=&-]*)?`;
const SPELLINGS = [
  String.raw`\[[^[\]\n]{0,200}\]\(${ISSUE_URL}\)`,
  `<?${ISSUE_URL}>?`,
  String.raw`(?<![\w./-])(?<repository>[\w.-]+/[\w.-]+)#(?<number>\d{1,9})\b`,
].map((pattern) => new RegExp(pattern, 'gi'));

/** The text without code and quotes, and with every way to name an issue written as `#12`. */
function withPlainReferences(text: string, url: string | null, onForeign?: (name: string) => void): string {
  const [, host, name] = /^https?:\/\/([^/]+)\/([^/]+\/[^/]+)/.exec(url?.toLowerCase() ?? '') ?? [];
  const own = host ? [name, `${host}/${name}`, `www.${host}/${name}`] : [];
  const plain = ownWords(text.replace(/`(#\d+|ISS-[\d-]+)`/gi, '$1')).replace(/\bGH-(?=\d)/gi, '#');
  return SPELLINGS.reduce(
    (result, spelling) =>
      result.replace(spelling, (_, repository: string, number: string) => {
        if (own.includes(repository.toLowerCase())) return `#${number}`;
        onForeign?.(`${repository.split('/').slice(-2).join('/').slice(0, 140)}#${number}`);
        return ELSEWHERE;
      }),
    plain,
  );
}

/** In a section on dependencies, a list item is one unless it says otherwise, and a sentence only if it says so. */
function listedReferences(section: string): string[] {
  let isUnderOtherLabel = false;
  return section.split('\n').flatMap((line) => {
    const isItem = LIST_ITEM.test(line);
    if (/[:：][*_]*\s*$/.test(line)) isUnderOtherLabel = OTHER_RELATION.test(line);
    else if (line.trim() && !isItem) isUnderOtherLabel = false;
    if (isUnderOtherLabel) return [];
    return line.split(/(?<=\D[.;!]) |[。；]/).flatMap((sentence, index) => {
      const { lead = '', references = '' } = FIRST_REFERENCES.exec(sentence)?.groups ?? {};
      const isNamed = (isItem && index === 0) || /[(:：] *$/.test(lead);
      return !OTHER_RELATION.test(lead) && (isNamed || WAITING_LEAD.test(lead)) ? references : [];
    });
  });
}

/**
 * The issues that the texts name outside code and quotes, in order: those of the repository at `url` by number,
 * those of others as `owner/name#12`, and Swell's own by id.
 */
export function namedIssues(
  texts: string[],
  url: string | null,
): { numbers: number[]; foreign: string[]; ids: string[] } {
  const foreign = new Set<string>();
  const plain = texts.map((text) => withPlainReferences(text, url, (name) => foreign.add(name))).join('\n');
  const named = [...new Set(plain.toUpperCase().match(new RegExp(REFERENCE, 'g')))];
  return {
    numbers: named.flatMap((name) => (/^#[1-9]/.test(name) ? Number(name.slice(1)) : [])),
    foreign: [...foreign],
    ids: named.filter((name) => !name.startsWith('#')),
  };
}

/** What the texts say the issue waits for, and what its sections on dependencies list. `url` is the issue's own. */
export function declaredDependencies(texts: string[], sections: string[], url: string | null): string[] {
  const plain = texts.map((text) => withPlainReferences(text, url));
  const phrases = plain.flatMap((text) => text.match(DEPENDENCY) ?? []);
  const lists = plain.flatMap((text) => [...text.matchAll(LIST_BELOW)].map(({ groups }) => groups?.list ?? ''));
  const listed = [...lists, ...sections.map((section) => withPlainReferences(section, url))].flatMap(listedReferences);
  const references = [...phrases, ...listed].join('\n').match(new RegExp(REFERENCE, 'gi')) ?? [];
  return references.filter((reference) => reference !== ELSEWHERE).map((reference) => reference.toUpperCase());
}

import type { Plan } from '../../schemas/plan.ts';

/** What a criterion's command did on the commit that the plan starts from. */
export interface Tried {
  command: string;
  output: string;
}

const MISSING_PROGRAM = /^\S*sh: (?:(?:line )?\d+: )?(?<name>[^\s/]+): (?:command )?not found$/;
const MISSING_TOOL = [
  /^\S*python[\d.]*: No module named (?<name>\S+)$/,
  // npm, pnpm, Yarn, Bun and Gradle.
  /\b(?:Missing script:|Script not found|find a script named) "?(?<name>[^"\s]+)/,
  /\b(?:Command|Task) ["'](?<name>[^"']+)["'] not found/,
  /^error: no such (?:sub)?command: `(?<name>[^`]+)`/,
  /No rule to make target ['`](?<name>[^']+)'\. {1,2}Stop/,
];
const UNKNOWN_FLAG =
  /\b(?:(?:bad|unknown|unrecogni[sz]ed|invalid|illegal|unexpected|no such) (?:command-line |CLI |compiler )?(?:option|flag|argument|parameter)s?|flag provided but not defined|^Switch)\b[:\s'"`‘-]*(?<name>\w[\w.-]*)/i;
const BAD_SYNTAX = /^\S*sh: (?:-c: )?(?:line )?\d+: (?:syntax error|unexpected EOF)/i;
const LONGEST_LINE = 300;

function wordsOf(text: string): Set<string> {
  return new Set(text.match(/\w(?:[\w.:-]*\w)?/g));
}

/**
 * Why no work on this plan could make the command pass; null if some could. To pass already, to fail a test or to
 * lack a file is no fault. Nor is a flag or a tool that the plan or the issue speaks of, since the work may add it.
 */
export function criterionFault(
  { command, output }: Tried,
  plan: Plan,
  { issueText, changesTools }: { issueText: string; changesTools: boolean },
): string | null {
  const lines = output.split('\n').map((line) => line.slice(0, LONGEST_LINE).trim());
  const syntax = lines.find((line) => BAD_SYNTAX.test(line));
  if (syntax || changesTools) return syntax ?? null;
  const described = plan.tasks.flatMap(({ title, description, implementation, files, criteria }) => [
    ...[title, description, ...implementation],
    ...files.flatMap(({ path, change }) => [path.replace(/\.\w+$/, ''), change]),
    ...criteria.map(({ text }) => text),
  ]);
  const prose = [issueText, plan.summary, plan.approach, ...described].join('\n');
  const [typed, provided] = [wordsOf(command), wordsOf(prose)];
  const lacksTool = (line: string): boolean =>
    [MISSING_PROGRAM, ...MISSING_TOOL].some((pattern) => {
      const name = pattern.exec(line)?.groups?.name;
      return name !== undefined && typed.has(name) && !provided.has(name);
    });
  const lacksFlag = (line: string): boolean => {
    const name = UNKNOWN_FLAG.exec(line)?.groups?.name?.replace(/\.$/, '');
    return name !== undefined && command.includes(`-${name}`) && !prose.includes(`-${name}`);
  };
  return lines.find((line) => lacksTool(line) || lacksFlag(line)) ?? null;
}

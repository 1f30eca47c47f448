import type { Criterion } from '../../schemas/plan.ts';

function words(list: string): ReadonlySet<string> {
  return new Set(list.split(/\s+/));
}

const PROGRAMS = words(`npm npx pnpm pnpx yarn bun bunx deno tsx tsc vitest jest mocha playwright cypress eslint biome
  prettier turbo nx ng vite pytest pip pip3 uv uvx poetry pipenv tox nox ruff mypy pyright flake8 pylint cargo rustc
  gofmt golangci-lint dotnet msbuild mvn gradle sbt javac cmake ctest meson ninja bazel gcc clang rake rspec rubocop
  composer phpunit flutter dart xcodebuild zig git docker kubectl helm terraform shellcheck rg jq wc true false exit`);

/** Programs whose names also start sentences: they need a flag or a path. */
const WORDLIKE_PROGRAMS = words(`node python python3 py ruby php perl java bash sh zsh pwsh powershell test [ [[ find
  grep egrep ls cat diff cmp head tail sort uniq sed awk cut tr tee xargs curl stat env timeout black coverage`);

const SUBCOMMANDS: Readonly<Record<string, RegExp>> = {
  go: /^(?:test|build|vet|run|mod|generate|fmt|tool)\b/,
  make: /^(?:$|-|[\w./-]*(?:test|check|lint|build|all|ci|verify|clean|fmt|format|cover|doc|e2e|[_/-]))/,
  just: /^[\w-]*(?:test|check|lint|build|ci|verify)\S*$/,
  swift: /^(?:test|build)\b/,
  mix: /^(?:test|compile|format|credo)\b/,
  bundle: /^(?:exec|install)\b/,
  cd: /^\S+$/,
  echo: /^\S+$/,
};

const PROSE_WORDS = words(`a an the and or but then is are was be been has have does do not no should must will can that
  this it its to of for with without in on at by from if when after before sure still pass passes passed passing fails
  succeeds succeed successful successfully works runs returns shows prints outputs reports contains includes exists
  exits matches finds completes compiles builds expect expected green ok manually twice again locally suite`);

/** "Run npm test." names a command, where the rest of it is one. */
const ORDER = /^(?:(?:run|execute):? +|(?:运行|执行)[:：]? *)(?<command>.+?)(?:(?<=[\w`])[.。])?$/i;

/** The criteria in a place where commands are expected. Whatever is not plainly a command stays text. */
export function checksOf(text: string, field: 'commands' | 'verification'): Criterion[] {
  const lines = text
    .replaceAll('\\\n', '')
    .split('\n')
    .map((line) => line.trim().replace(/^(?:[-*$]|\d+[.)]) +/, ''))
    .filter(Boolean);
  const commands = lines.map((line) => (ORDER.exec(line)?.groups?.command ?? line).replace(/^`([^`]+)`$/, '$1'));
  if (lines.length === 0) return [];
  // One line of a script or of a paragraph may mean something else on its own, so it is all or nothing.
  if (!commands.every((command) => isCommand(command, field === 'commands'))) return [{ text: text.trim() }];
  const command = commands.map((line) => (commands.length > 1 && /;|\|\||#/.test(line) ? `(${line}\n)` : line));
  return [{ text: commands.join(' && '), command: command.join(' && ') }];
}

/** A criterion's command, where its text ends by naming one together with the exit code 0. */
export function criterionOf(text: string): Criterion {
  const named = /(?:verify by|验证命令)[:：]? *(?<command>.{1,500}?) *\(?(?:exit code|退出码) ?=? ?0\)?$/i.exec(text);
  const command = checksOf(named?.groups?.command ?? '', 'verification')[0]?.command;
  return command ? { text, command } : { text };
}

function isCommand(line: string, declared: boolean): boolean {
  if (line.length > 2000) return false;
  const bare = line.replace(/\\.|"(?:[^"\\]|\\.)*"|'[^']*'|\$\([^()]*\)|\$\{\w+\}/g, '$Q').replace(/ #.*/, '');
  const unbalancedOrAside = /["'`()→⇒，。；：（）、…✓✅]|\s(?:->|=>|>=|<=|[–—])|\w[.?!]$|\w[,:](?:\s|$)/u;
  const placeholder = /\{\w+\}|<[\w -]+>|\s\.\.\.(?:\s|$)/;
  if (unbalancedOrAside.test(bare) || placeholder.test(bare)) return false;
  const parts = bare.replace(/;$/, '').split(/&&|\|\||[|;]/);
  return parts.every((part) => isInvocation(part.trim().split(/\s+/), declared));
}

function isInvocation(tokens: string[], declared: boolean): boolean {
  const [program = '', ...args] = tokens.slice(tokens.findIndex((token) => !/^(?:[A-Z_][A-Z\d_]*=|!$)/.test(token)));
  if (readsAsSentence(program, args)) return false;
  if (PROGRAMS.has(program) || /^(?:\.{1,2}\/[\w./-]+|[\w./-]+\.sh|[\w./-]*bin\/[\w.-]+)$/.test(program)) return true;
  if (Object.hasOwn(SUBCOMMANDS, program)) return SUBCOMMANDS[program]?.test(args.join(' ')) ?? false;
  const technical = (token: string): boolean => /^-|[/$*]|\w\.\w/.test(token);
  if (WORDLIKE_PROGRAMS.has(program)) return args.slice(0, 2).some(technical);
  return declared && /^[a-z][\w-]*$/.test(program) && !/^(?:run|use|try|add|check|verify)$/.test(program)
    ? args.slice(0, 2).some((token) => /^--?\w/.test(token))
    : false;
}

function readsAsSentence(program: string, args: string[]): boolean {
  const compares = ['test', '[', '[['].includes(program);
  if (PROSE_WORDS.has(program) || /(?:^| )(?:[a-z]+ ){4}[a-z]+(?: |$)/i.test(args.join(' '))) return true;
  if (/^(?!run |exec |compose |clean |workspace )[a-z]+(?: [a-z]+){2,}$/i.test(args.join(' '))) return true;
  return args.some((token, index) => {
    if (PROSE_WORDS.has(token.toLowerCase())) return true;
    if (/[^\p{ASCII}]/u.test(token)) return !/[/]|\.\w+$/.test(token);
    // `wc -l = 4` and `grep -c x file > 0` state a result; a shell would misread them.
    if (/^(?:==?|!=|-)$/.test(token)) return !compares;
    return /^[<>]\d+$/.test(token) || (/^[<>]$/.test(token) && /^\d/.test(args[index + 1] ?? ''));
  });
}

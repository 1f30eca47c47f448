import type { Config } from '../../schemas/config.ts';
import type { Issue } from '../../schemas/issue.ts';
import type { Task } from '../../schemas/plan.ts';
import { paragraphs } from './layout.ts';
import { plain } from './text.ts';

const WIDTH = 72;
const HEADER_CHARS = 100;
/** In the order in which they name a squashed commit. */
const TYPES = ['feat', 'fix', 'perf', 'refactor', 'revert', 'build', 'ci', 'docs', 'test', 'style', 'chore'];
const TYPE_OF_ACTION: Record<Task['action'], string> = {
  create: 'feat',
  implement: 'feat',
  update: 'feat',
  fix: 'fix',
  refactor: 'refactor',
  test: 'test',
  configure: 'chore',
  delete: 'chore',
};
const PREFIX = new RegExp(String.raw`^(?<type>${TYPES.join('|')})(?:\((?<scope>[^()]*)\))?(?<breaking>!)?:\s*`, 'i');
/** Trailers that credit people, skip CI or cut a release. */
const TRAILER = /\b(\w{1,20}-by|on-behalf-of|skip-checks|release-as|swell-\w+|breaking[ -]change)[ :]*:/gi;

function prose(text: string, most: number): string {
  return plain(text.slice(0, most * 8).replace(TRAILER, '$1'), most).replace(TRAILER, '$1');
}

function wrapped(text: string): string {
  return text.replace(new RegExp(`(.{1,${WIDTH}}|\\S+)(?: |$)`, 'g'), '$1\n').trimEnd();
}

function header(type: string, scope: string, breaking: boolean, text: string): string {
  const area = prose(scope, 60)
    .replace(/[^\p{L}\p{N}_./-]+/gu, '-')
    .replace(/^-+|-+$/g, '');
  const prefix = `${type}${area ? `(${area.slice(0, 30)})` : ''}${breaking ? '!' : ''}:`;
  const subject = prose(text, HEADER_CHARS)
    .replace(PREFIX, '')
    .replace(/\.+$/, '')
    .replace(/^[A-Z](?=[a-z]*(?: |$))/, (capital) => capital.toLowerCase());
  // Sanitised whole, because the type `fix` is itself a closing keyword.
  return plain(`${prefix} ${subject || 'apply the planned change'}`, HEADER_CHARS);
}

export function commitMessage(issue: Issue, task: Task): string {
  const { type, scope, subject, breaking } = task.commit;
  const text = subject?.trim() || task.title;
  const typed = PREFIX.exec(text)?.groups;
  const named = TYPES.find((known) => known === (type ?? typed?.type)?.trim().toLowerCase());
  const first = header(named ?? TYPE_OF_ACTION[task.action], scope ?? typed?.scope ?? '', breaking, text);
  // A subject that ends in a closing keyword must not meet a body that starts with a number.
  const body = prose(`fix ${task.description}`, 1000).slice('fix '.length);
  return paragraphs(first, wrapped(body), `Swell-Issue: ${issue.id}\nSwell-Task: ${prose(task.id, HEADER_CHARS)}`);
}

function subjectOf(message: string): string {
  return prose(message.split('\n')[0] ?? '', HEADER_CHARS);
}

/** One header for several messages: their weightiest type, and their scope where they agree on it. */
function commonHeader(messages: string[], text: string): string {
  const prefixes = messages.map((message) => PREFIX.exec(subjectOf(message))?.groups ?? {});
  const type = TYPES.find((known) => prefixes.some((prefix) => prefix.type === known)) ?? 'chore';
  const [scope = '', ...otherScopes] = new Set(prefixes.map((prefix) => prefix.scope));
  const breaking = prefixes.some((prefix) => prefix.breaking);
  return header(type, otherScopes.length > 0 ? '' : scope, breaking, text);
}

/** One message for several that `commitMessage` wrote. */
export function squashMessage(issue: Issue, messages: string[]): string {
  if (messages.length === 1 && messages[0]) return messages[0];
  const tasks = new Set(messages.flatMap((message) => message.match(/^Swell-Task: .*$/gm) ?? []));
  return paragraphs(
    commonHeader(messages, issue.execution?.plan.summary || issue.snapshot.title),
    messages.map((message) => `- ${subjectOf(message)}`).join('\n'),
    [`Swell-Issue: ${issue.id}`, ...tasks].join('\n'),
  );
}

/** A title for all of the planned tasks, in the form of a commit's header. */
export function conventionalTitle(issue: Issue, text: string): string {
  const planned = (issue.execution?.tasks ?? []).filter(({ origin }) => origin === 'plan');
  return commonHeader(
    planned.map(({ task }) => commitMessage(issue, task)),
    text,
  );
}

/** A message as the repository wants it. One that is so already stays as it is, as when a commit is rebased. */
export function styledMessage(
  message: string,
  { style, sign_off }: Config['commit'],
  author: { name: string; email: string },
): string {
  const bare = message.replace(PREFIX, '');
  const styled =
    style === 'plain' && bare !== message
      ? bare.replace(/^[a-z](?=[a-z]*(?:\s|$))/, (first) => first.toUpperCase())
      : message;
  const signOff = `Signed-off-by: ${author.name} <${author.email}>`;
  if (!sign_off || styled.includes(signOff)) return styled;
  const text = styled.trimEnd();
  return `${text}${/\nSwell-\w+: .*$/.test(text) ? '\n' : '\n\n'}${signOff}\n`;
}

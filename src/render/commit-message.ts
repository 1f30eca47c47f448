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

/** One message for several that `commitMessage` wrote. */
export function squashMessage(issue: Issue, messages: string[]): string {
  if (messages.length === 1 && messages[0]) return messages[0];
  const subjects = messages.map((message) => prose(message.split('\n')[0] ?? '', HEADER_CHARS));
  const prefixes = subjects.map((subject) => PREFIX.exec(subject)?.groups ?? {});
  const type = TYPES.find((known) => prefixes.some((prefix) => prefix.type === known)) ?? 'chore';
  const [scope = '', ...otherScopes] = new Set(prefixes.map((prefix) => prefix.scope));
  const breaking = prefixes.some((prefix) => prefix.breaking);
  const tasks = new Set(messages.flatMap((message) => message.match(/^Swell-Task: .*$/gm) ?? []));
  return paragraphs(
    header(type, otherScopes.length > 0 ? '' : scope, breaking, issue.execution?.plan.summary || issue.snapshot.title),
    subjects.map((subject) => `- ${subject}`).join('\n'),
    [`Swell-Issue: ${issue.id}`, ...tasks].join('\n'),
  );
}

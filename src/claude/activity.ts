import type { Activity } from './request.ts';
import type { Block, StreamLine } from './stream.ts';

const ACTIVITY_CHARS = 2000;

function activity(kind: Activity['kind'], text: string): Activity[] {
  if (text.trim() === '') return [];
  if (text.length <= ACTIVITY_CHARS) return [{ kind, text }];
  // A plain slice would keep the whole line alive, and could end in half a character.
  return [{ kind, text: `${Buffer.from(text.slice(0, ACTIVITY_CHARS)).toString()}…` }];
}

function describeCall({ name = '', input = {} }: Block, cwd: string): string {
  const subject = input.command ?? input.file_path ?? input.pattern;
  if (typeof subject !== 'string') return name;
  return `${name} ${subject.startsWith(`${cwd}/`) ? subject.slice(cwd.length + 1) : subject}`;
}

function describeResult({ content = '' }: Block): string {
  return typeof content === 'string' ? content : content.map(({ type, text }) => text ?? `[${type}]`).join('\n');
}

/** What a person who watches the agent should see of one line. */
export function activitiesOf(line: StreamLine, cwd: string): Activity[] {
  if (line.type !== 'assistant' && line.type !== 'user') return [];
  return line.message.content.flatMap((block) => {
    if (block.type === 'tool_use') return activity('tool', describeCall(block, cwd));
    if (block.type === 'tool_result') return activity('result', describeResult(block));
    return line.type === 'assistant' ? activity('text', block.text ?? '') : [];
  });
}

import type { PlannedFile, Task } from '../../schemas/plan.ts';
import { isFields, prose, textAt, textsAt } from './loose-fields.ts';

/** A file as plans name it: a record, or text such as `src/a.ts:12 - note`. Null for text that names none. */
export function plannedFile(item: unknown, taskAction: Task['action']): PlannedFile | null {
  if (isFields(item)) {
    const path = cleanPath(textAt(item, 'path', 'file', 'file_path', 'name').replace(/:\d[\d,-]*$/, ''));
    const target = textAt(item, 'target');
    const change = textsAt(item, 'change', 'changes', 'description', 'note').join('; ');
    const action = fileAction(textAt(item, 'action', 'operation') || target, change, taskAction);
    return path ? { path, action, change: [target, change].filter(Boolean).join(': ') } : null;
  }
  const { verb = '', name = '', rest = '' } = FILE_TEXT.exec(prose(item))?.groups ?? {};
  const [path = '', ...location] = cleanPath(name).split(':');
  if (!/[./]/.test(path) && (rest || verb || !/^[\w-]+$/.test(path))) return null;
  const note = rest.replace(/^[\s:：–—-]+/, '').replace(/^[(（](.*)[)）]$/, '$1');
  const action = fileAction(verb || (/^\S+(?: file)?$/.test(note) ? note : ''), note, taskAction);
  return { path, action, change: [location.join(':'), note].filter(Boolean).join(': ') };
}

const FILE_TEXT =
  /^(?:(?<verb>create|add|new|modify|update|edit|delete|remove):?\s+)?(?<name>`[^`]+`|[^\s（：]+)(?<rest>.*)$/is;

/** Paths and globs from text that lists them, and the parts that are prose. */
export function splitPaths(texts: string[]): { paths: string[]; notes: string[] } {
  const parts = texts.flatMap((text) => text.split(/[;；\n]|,(?![^{]{0,200}\})/)).map(cleanPath);
  const isPath = (part: string): boolean =>
    /^[\w.*-]+$/.test(part) || /^\S*(?:\w\/|\/[\w*]|\.\w)\S*$/.test(part) || /^[^\s/]+\/.*\.\w+$/.test(part);
  const filled = parts.filter((part) => part && part !== '-');
  return {
    paths: filled.filter((part) => part.length < 500 && isPath(part)),
    notes: filled.filter((part) => part.length >= 500 || !isPath(part)),
  };
}

function cleanPath(path: string): string {
  return path.replaceAll('`', '').replaceAll('\\', '/').trim().replace(/^\.\//, '');
}

function fileAction(stated: string, change: string, taskAction: Task['action']): PlannedFile['action'] {
  if (/^(?:created?|add(?:ed)?|new(?: file)?|新文件|新建|新增|创建)$/i.test(stated)) return 'create';
  if (/^(?:deleted?|removed?|删除)$/i.test(stated)) return 'delete';
  if (/^(?:modify|update|edit)$/i.test(stated)) return 'modify';
  if (/^(?:new file|新文件|新建(?:文件|[:：]|$))/i.test(change)) return 'create';
  return taskAction === 'create' && /^(?:$|create|new\b|创建|新建)/i.test(change) ? 'create' : 'modify';
}

import { type Fields, plainKey } from './loose-fields.ts';

const SPELLINGS: Readonly<Record<string, string>> = {
  id: 'id taskid # no nr 编号 任务id 序号',
  title: 'title tasktitle name taskname subject 标题 任务名称 名称',
  task: 'task 任务',
  description: 'description objective goal details 描述 说明 目标',
  depends_on: 'dependson deps depends dependencies dependency blockedby requires prerequisites 依赖 依赖任务 前置任务',
  status: 'status state done 状态',
  files: 'files file targetfiles filestomodify keyfiles 文件 涉及文件 修改文件',
  scope: 'scope focuspaths 范围',
  implementation: 'implementation steps implementationsteps 步骤 实现步骤',
  criteria:
    'criteria acceptance acceptancecriteria convergence convergencecriteria successcriteria donewhen ' +
    'definitionofdone verificationchecklist 验收 验收标准',
  verification: 'verification verify test tests 验证 测试',
  test_commands: 'command commands testcommand testcommands executiondirectives 验证命令',
};

/** The task field that a column header or a label in Markdown stands for. */
export function fieldNamed(label: string): string | undefined {
  const key = plainKey(label);
  return Object.keys(SPELLINGS).find((field) => SPELLINGS[field]?.split(' ').includes(key));
}

/** A table row as a task record. Columns with no known meaning keep their header. */
export function rowRecord(headers: string[], cells: string[]): Fields {
  const values = new Map<string, string[]>();
  for (const [index, header] of headers.entries()) {
    const cell = cells[index]?.trim() ?? '';
    const field = fieldNamed(header) ?? header.trim();
    if (cell && cell !== '-') values.set(field, [...(values.get(field) ?? []), cell]);
  }
  return Object.fromEntries([...values].map(([field, texts]) => [field, fieldValue(field, texts)]));
}

function fieldValue(field: string, texts: string[]): unknown {
  if (field === 'files') return texts.flatMap((text) => text.split(/[;\n]|,\s*(?=`|[\w./-]+\.\w)/));
  if (field === 'criteria' || field === 'implementation') return texts.flatMap(statements);
  if (field === 'test_commands' || field === 'verification' || field === 'depends_on') return texts;
  if (field === 'status' && /^(?:true|yes)$/i.test(texts[0] ?? '')) return 'done';
  return field === 'description' ? texts.join('\n\n') : texts[0];
}

/** One a line; on a single line, semicolons part them, except inside code. */
function statements(text: string): string[] {
  const parts = text.includes('\n') ? text.split('\n') : (text.match(/(?:`[^`]*`|[^;；])+/g) ?? []);
  return parts.map((part) => part.trim().replace(/^[-*] +/, '')).filter(Boolean);
}

// A spreadsheet set to semicolons or tabs starts a new cell after those too, and a new row inside a quoted
// line break. A Markdown bullet on a later line is left readable.
const CELL_START = String.raw`(^|[;\t]|\n(?!'*- ))`;
const FORMULA = String.raw`'*[^\S\t\n]*[=+\-@＝＋－＠]`;

/** An apostrophe makes a spreadsheet take what follows as text. */
export function guardFormulas(cell: string): string {
  return cell.replace(new RegExp(`${CELL_START}(?=${FORMULA})`, 'g'), "$1'");
}

export function unguardFormulas(cell: string): string {
  return cell.replace(new RegExp(`${CELL_START}'(?=${FORMULA})`, 'g'), '$1');
}

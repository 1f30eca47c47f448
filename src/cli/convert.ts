import { join } from 'node:path';
import { InputError } from '../../schemas/errors.ts';
import { diskSource, exportedText, saveFiles } from '../commands/local-files.ts';
import type { Terminal } from '../commands/terminal.ts';
import { type Reading, readPlanFile } from '../plan-files/read-plan-file.ts';
import type { ExportedFile, ExportFormat } from '../plan-files/write.ts';
import { jsonText } from '../render/layout.ts';

/** `swell convert`: prints any supported plan file in another format, or writes it to a folder. */
export async function convert(
  path: string,
  { to = 'plan', out }: { to?: ExportFormat; out?: string },
  terminal: Pick<Terminal, 'file' | 'warn'>,
): Promise<void> {
  const reading = await readPlanFile(diskSource(), path);
  for (const warning of reading.warnings) terminal.warn(`warning: ${warning}`);
  const files = await render(reading, to, path);
  if (out === undefined) return terminal.file(exportedText(files));
  await saveFiles(files, out);
  if (to === 'plan' && reading.kind === 'plan' && reading.finished.length > 0) {
    terminal.warn(`warning: a plan has no statuses, so the finished tasks in ${path} count as pending in the copy.`);
  }
  terminal.file(files.map((file) => `${join(out, file.path)}\n`).join(''));
}

async function render(reading: Reading, to: ExportFormat, path: string): Promise<ExportedFile[]> {
  if (reading.kind === 'issues') {
    if (to !== 'plan')
      throw new InputError(`${path} holds issues, not tasks, so it has no ${to} form. Leave out --to.`);
    return [{ path: 'issues.json', text: jsonText({ issues: reading.issues }) }];
  }
  // The writers load a CSV library, which the default output does not need.
  if (to === 'plan') return [{ path: 'plan.json', text: jsonText(reading.plan) }];
  const { writePlan } = await import('../plan-files/write.ts');
  const results = reading.finished.map((id) => ({ id, status: 'completed' }));
  return writePlan(reading.plan, to, results);
}

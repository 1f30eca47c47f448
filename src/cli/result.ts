import { relative } from 'node:path';
import type { Progress } from '../commands/local-run.ts';
import { typed } from '../commands/terminal.ts';
import { resultText } from '../render/terminal-result.ts';
import { readSettings } from '../settings/read.ts';
import { choiceLines } from '../workflows/report-text.ts';

/** The summary of an issue that has come to rest, with commands that work from the current folder. */
export function summaryOf({ issue, spend, folder }: Omit<Progress, 'seen'>, tookMs: number): string {
  const isOutside = folder !== null && /^\.\.(?:\/|$)/.test(relative(folder, process.cwd()));
  const totals = { costUsd: spend.totalUsd, tookMs, choices: choiceLines(issue) };
  return resultText(issue, totals, {
    typed: (text) => typed(text, { avoidsServer: readSettings().serverUrl !== null }),
    folder: isOutside ? folder : null,
  });
}

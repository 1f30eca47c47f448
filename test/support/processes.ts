import { execFileSync } from 'node:child_process';

/** The command lines of live processes that hold the text. */
export function processesWith(text: string) {
  const lines = execFileSync('ps', ['-A', '-ww', '-o', 'args='], { encoding: 'utf8', maxBuffer: 2 ** 26 }).split('\n');
  return lines.filter((line) => line.includes(text));
}

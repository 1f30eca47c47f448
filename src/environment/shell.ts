import type { ProcessSpec } from '../host/host.ts';

// People write for bash. $1 is the command, $2 the shell's options.
const SHELL = `if command -v bash >/dev/null; then exec bash "$2" "$1"; else exec sh "$2" "$1"; fi`;

export function shellText(text: string): string {
  return text.replaceAll('\r\n', '\n').replaceAll('\0', '');
}

/** The words that run one of the repository's commands. */
export function shellCommand(command: string): ProcessSpec['argv'] {
  // In a script of several lines, a later success must not hide a failure.
  return ['sh', '-c', SHELL, 'sh', shellText(command), command.trim().includes('\n') ? '-ec' : '-c'];
}

import { existsSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { InputError } from '../../schemas/errors.ts';
import type { Settings } from '../../schemas/settings.ts';
import { findProgram } from './files.ts';

const PACKAGE = '@anthropic-ai/claude-code';

/** The wrapper package's own `bin` is a stub until its install script has run, so look where that script looks. */
function bundledClaude(): string | null {
  const wrapper = createRequire(createRequire(import.meta.url).resolve(`${PACKAGE}/package.json`));
  const native = `${PACKAGE}-${process.platform}-${process.arch}`;
  const musl = existsSync('/etc/alpine-release');
  for (const name of musl ? [`${native}-musl`, native] : [native, `${native}-musl`]) {
    try {
      return join(dirname(wrapper.resolve(`${name}/package.json`)), 'claude');
    } catch {
      // npm installs only the packages that fit the machine.
    }
  }
  return null;
}

export function findClaude({ claudePath, systemEnv }: Settings): string {
  const wanted = claudePath ?? bundledClaude();
  const found = wanted && findProgram(wanted, systemEnv.PATH);
  if (found) return realpathSync(found);
  throw new InputError(
    claudePath
      ? `SWELL_CLAUDE_PATH names ${claudePath}, which is not an executable file. Correct it, or unset it to use the Claude Code that comes with Swell.`
      : `Claude Code's binary for ${process.platform}-${process.arch} is missing. Install Swell again without --omit=optional, or set SWELL_CLAUDE_PATH.`,
  );
}

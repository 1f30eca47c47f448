import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { parse } from 'dotenv';
import { hasCode, InputError, messageOf } from '../../schemas/errors.ts';
import { decodeText } from '../intake/decode.ts';
import { isSwellVariable } from './variables.ts';

const ASSIGNMENT = /^\s*(?:export\s+)?(?<name>\w+)(?<rest>.*)$/;
const ONLY_SWELL_HAS = /^(SWELL_\w+|WEBHOOK_SECRET)$/;
const MODEL_ACCESS = /^(ANTHROPIC_\w+|CLAUDE_CODE_OAUTH_TOKEN|GITHUB_TOKEN)$/;
/** The exit codes of `git ls-files --error-unmatch`. */
const GIT = { tracked: 0, untracked: 1 };

function mistakeIn(name: string, rest: string, value: string | undefined): string | null {
  if (value === undefined) return `${name} is not followed by "=". Write ${name}=value.`;
  if (/^\s*=\s*[“”‘’„]/.test(rest)) return `${name} is in curly quotes. Use straight quotes.`;
  if (/^\s*=\s*["']/.test(rest) && /^["']/.test(value)) return `${name} opens a quote that is never closed. Close it.`;
  if (/^\s*=\s*[^\s"'`#]+#/.test(rest)) return `${name} holds a "#", which starts a comment. Put the value in quotes.`;
  return null;
}

/** The variables of a `.env` file. A line that would silently lose a value of ours is an error. */
function readEnvFile(path: string): Record<string, string> {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    // A folder of that name is usually a Python environment.
    if (hasCode(error, 'ENOENT') || hasCode(error, 'EISDIR')) return {};
    throw new InputError(`Cannot read ${path} (${messageOf(error)}). Make it readable, or remove it.`);
  }
  const text = decodeText(bytes, path);
  const values = parse(text);
  for (const [index, line] of text.split(/\r\n?|\n/).entries()) {
    const { name = '', rest = '' } = ASSIGNMENT.exec(line)?.groups ?? {};
    const mistake = isSwellVariable(name) && mistakeIn(name, rest, values[name]);
    if (mistake) throw new InputError(`${path}, line ${index + 1}: ${mistake}`);
  }
  return values;
}

/**
 * The part of a `.env` that is meant for Swell. The CLI is run inside users' projects, whose `.env` is theirs:
 * a committed one could send the model key elsewhere, and any could name the project's own database.
 */
export function readOperatorsEnv(path: string, { PATH, HOME }: Record<string, string>): Record<string, string> {
  const values = readEnvFile(path);
  if (Object.keys(values).length === 0) return values;
  const options = { cwd: dirname(path), env: { PATH, HOME }, stdio: 'ignore', timeout: 10_000 } as const;
  const { status } = spawnSync('git', ['-c', 'core.fsmonitor=', 'ls-files', '--error-unmatch', '.env'], options);
  if (status === GIT.tracked) return {};
  if (status !== GIT.untracked || Object.keys(values).some((name) => ONLY_SWELL_HAS.test(name))) return values;
  return Object.fromEntries(Object.entries(values).filter(([name]) => MODEL_ACCESS.test(name)));
}

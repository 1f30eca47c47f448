import { appendFile, chmod, mkdir, readFile, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { InputError, messageOf } from '../../schemas/errors.ts';
import { decodeText } from '../intake/decode.ts';

const OWNER_ONLY = 0o600;

/** Adds variables at the end of a `.env`, where they win over earlier lines, and makes it private. */
export async function appendToEnvFile(path: string, variables: Record<string, string>): Promise<void> {
  const lines = Object.entries(variables).map(([name, value]) => `${name}=${JSON.stringify(value)}\n`);
  try {
    await mkdir(dirname(path), { recursive: true });
    await appendFile(path, '', { mode: OWNER_ONLY });
    await chmod(path, OWNER_ONLY);
    if (lines.length === 0) return;
    const bytes = await readFile(path);
    const text = decodeText(bytes, path);
    const addition = (text === '' || text.endsWith('\n') ? '' : '\n') + lines.join('');
    // UTF-16, as PowerShell saves it, cannot be continued in UTF-8.
    await (bytes.includes(0) ? writeFile(path, text + addition) : appendFile(path, addition));
  } catch (error) {
    throw new InputError(`The App's credentials cannot be saved in ${path}. Make it writable. ${messageOf(error)}`);
  }
}

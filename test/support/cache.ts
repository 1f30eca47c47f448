import { createHash } from 'node:crypto';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** Where to keep something costly between test runs. The path changes whenever one of `inputs` does. */
export function cachePath(name: string, inputs: (string | Buffer)[]) {
  const folder = fileURLToPath(new URL('../../node_modules/.cache/swell', import.meta.url));
  mkdirSync(folder, { recursive: true });
  const hash = createHash('sha256');
  for (const input of inputs) hash.update(input);
  return join(folder, `${name}-${hash.digest('hex').slice(0, 16)}`);
}

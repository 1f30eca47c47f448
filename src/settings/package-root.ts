import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

/** A file that ships with Swell, whether this code runs from its source or from `dist/`. */
export function packageFile(...segments: string[]): string {
  return join(dirname(createRequire(import.meta.url).resolve('swellbot/package.json')), ...segments);
}

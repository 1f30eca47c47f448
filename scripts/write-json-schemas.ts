import { writeFileSync } from 'node:fs';
import { packageFile } from '../src/settings/package-root.ts';
import { JSON_SCHEMAS } from './json-schemas.ts';

for (const [path, text] of Object.entries(JSON_SCHEMAS)) writeFileSync(packageFile(path), text);

import { readFileSync, writeFileSync } from 'node:fs';
import { packageFile } from '../src/settings/package-root.ts';
import { CLI_REFERENCE_PATH, cliReference } from './cli-reference.ts';
import { PAGES_WITH_TABLES, withFreshTables } from './reference-tables.ts';

writeFileSync(packageFile(CLI_REFERENCE_PATH), await cliReference());
for (const path of PAGES_WITH_TABLES.map((page) => packageFile(page))) {
  writeFileSync(path, await withFreshTables(readFileSync(path, 'utf8')));
}

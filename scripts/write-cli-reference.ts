import { writeFileSync } from 'node:fs';
import { packageFile } from '../src/settings/package-root.ts';
import { CLI_REFERENCE_PATH, cliReference } from './cli-reference.ts';

writeFileSync(packageFile(CLI_REFERENCE_PATH), await cliReference());

// Records what a release stores and offers, for the tests in this folder to hold later code against:
//
//   npx tsx test/release/record.ts FOLDER
//
// FOLDER is a built git checkout of the release. This needs PostgreSQL's initdb and pg_dump, and writes to
// fixtures/COMMIT/. The fixtures of a release are made once and never edited.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const [, , release] = process.argv;
if (!release || !existsSync(join(release, 'dist/src/cli/main.js'))) {
  throw new Error('Name the folder of a release in which `npm run build` has run.');
}
const commit = execFileSync('git', ['rev-parse', '--short=7', 'HEAD'], { cwd: release, encoding: 'utf8' }).trim();
const folder = fileURLToPath(new URL(`fixtures/${commit}`, import.meta.url));
if (existsSync(folder)) throw new Error(`${folder} exists, and a record replaces nothing. Delete it to make it again.`);
mkdirSync(folder, { recursive: true });

// The test support reads this as it loads.
process.env.SWELL_TEST_DIST = resolve(release, 'dist');
await (await import('./backlog.ts')).recordBacklog(folder);
const facts = await (await import('./surface.ts')).observeSurface();
writeFileSync(join(folder, 'surface.txt'), `${facts.join('\n')}\n`);

import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { Config } from '../../schemas/config.ts';
import { CLI_REFERENCE_PATH, cliReference } from '../../scripts/cli-reference.ts';
import { JSON_SCHEMAS } from '../../scripts/json-schemas.ts';
import { loadSlashForms } from '../../src/commands/slash.ts';
import { parseConfig } from '../../src/intake/parse-config.ts';
import { LABELS } from '../../src/render/state-labels.ts';
import { packageFile } from '../../src/settings/package-root.ts';
import { VARIABLE_NAMES } from '../../src/settings/variables.ts';

const read = (path: string) => readFileSync(packageFile(path), 'utf8');
const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync(packageFile('docs')).map((name) => `docs/${name}`),
].filter((path) => path.endsWith('.md'));

/** The code spans in the first column of the tables under a heading. */
function namesUnder(path: string, heading: string) {
  const section = read(path)
    .split(/^## /m)
    .find((text) => text.startsWith(heading))!;
  const cells = [...section.matchAll(/^\|([^|]+)\|/gm)].map(([, cell]) => cell!);
  return cells.flatMap((cell) => [...cell.matchAll(/`([^`]+)`/g)].map(([, name]) => name!));
}

test('the command reference names exactly the commands, with the aliases and labels', async () => {
  const forms = await loadSlashForms();
  const documented = namesUnder('docs/commands.md', 'Slash commands').map((usage) => usage.split(' ')[1]);
  expect(new Set(documented)).toEqual(new Set(forms.keys()));
  const names = [...[...forms.values()].flatMap(({ alias }) => alias ?? []), ...LABELS.map(({ name }) => name)];
  expect(names.filter((name) => !read('docs/commands.md').includes(`\`${name}\``))).toEqual([]);
});

test('the configuration reference names exactly the keys and the variables, and its example is valid', () => {
  const keys = Object.entries(Config.shape).flatMap(([key, schema]) => {
    const inner = schema.unwrap();
    return inner instanceof z.ZodObject ? Object.keys(inner.shape).map((part) => `${key}.${part}`) : key;
  });
  expect(new Set(namesUnder('docs/configuration.md', 'The repository'))).toEqual(new Set(keys));
  expect(new Set(namesUnder('docs/configuration.md', 'The operator'))).toEqual(new Set(VARIABLE_NAMES));
  const example = /```yaml\n(.*?)```/s.exec(read('docs/configuration.md'))![1]!;
  expect(parseConfig(Buffer.from(example)).budget).toEqual({ issue_usd: 5, day_usd: 50 });
});

test('the reference of the CLI is what `npm run reference` writes', async () => {
  expect(read(CLI_REFERENCE_PATH)).toBe(await cliReference());
});

test.for(Object.entries(JSON_SCHEMAS))('%s is what `npm run json-schemas` writes', ([path, text]) => {
  expect(read(path)).toBe(text);
});

test.for(PAGES)('the links of %s lead somewhere', (page) => {
  for (const [, path, anchor] of read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)) {
    const text = read(path ? join(dirname(page), path) : page);
    const anchors = [...text.matchAll(/^#+ (.+)$/gm)].map(([, title]) =>
      title!
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
    if (anchor) expect(anchors).toContain(anchor);
  }
});

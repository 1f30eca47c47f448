import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { z } from 'zod';
import { Config } from '../../schemas/config.ts';
import { LIMITS } from '../../schemas/limits.ts';
import { Plan } from '../../schemas/plan.ts';
import { STATE_NAMES } from '../../schemas/state-names.ts';
import { CLI_REFERENCE_PATH, cliReference } from '../../scripts/cli-reference.ts';
import { JSON_SCHEMAS } from '../../scripts/json-schemas.ts';
import { PAGES_WITH_TABLES, withFreshTables } from '../../scripts/reference-tables.ts';
import { loadSlashForms } from '../../src/commands/slash.ts';
import { parseConfig } from '../../src/intake/parse-config.ts';
import { LABELS } from '../../src/render/state-labels.ts';
import { packageFile } from '../../src/settings/package-root.ts';
import { VARIABLE_NAMES, Variables } from '../../src/settings/variables.ts';

const read = (path: string) => readFileSync(packageFile(path), 'utf8');

/** The cells of the tables under a heading, row by row. */
function rowsUnder(path: string, heading: string) {
  const section = read(path)
    .split(/^## /m)
    .find((text) => text.startsWith(heading))!;
  return [...section.matchAll(/^\|(.+)\|$/gm)].map(([, row]) => row!.split('|').map((cell) => cell.trim()));
}

const codeSpans = (cell: string) => [...cell.matchAll(/`([^`]+)`/g)].map(([, name]) => name!);
const namesUnder = (path: string, heading: string) => rowsUnder(path, heading).flatMap(([cell]) => codeSpans(cell!));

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

test('each example of swell.yml or of a plan is accepted', () => {
  const examples = readdirSync(packageFile('docs'))
    .filter((name) => name.endsWith('.md'))
    .flatMap((name) => [...read(`docs/${name}`).matchAll(/^```yaml\n(.*?)^```/gms)].map(([, text]) => text!));
  const configs = examples.filter((text) => Object.keys(parse(text)).some((key) => key in Config.shape));
  const plans = examples.filter((text) => 'tasks' in parse(text));
  expect([configs.length, plans.length]).not.toContain(0);
  for (const text of configs) expect(() => parseConfig(Buffer.from(text)), text).not.toThrow();
  for (const text of plans) expect(Plan.parse(parse(text))).toMatchObject(parse(text));
});

test('the reference of the CLI is what `npm run reference` writes', async () => {
  expect(read(CLI_REFERENCE_PATH)).toBe(await cliReference());
});

test.for(Object.entries(JSON_SCHEMAS))('%s is what `npm run json-schemas` writes', ([path, text]) => {
  expect(read(path)).toBe(text);
});

test.for(PAGES_WITH_TABLES)('the tables of %s are what `npm run reference` writes', async (path) => {
  expect(read(path)).toBe(await withFreshTables(read(path)));
});

test("a key's row has its default, its range and its link, and replaces a stale one", async () => {
  const page = '<!-- npm run reference: attempts secrets base -->\n\n| Key |\n| --- |\n| stale |\n\nText\n';
  expect((await withFreshTables(page)).replace(/ +/g, ' ').split('\n').slice(4)).toEqual([
    expect.stringMatching(/^\| \[`attempts`\]\(agents\.md#several-attempts\) \| `1` \| .* \(1 to 5\) \|$/),
    expect.stringMatching(/^\| \[`secrets\.allow`\]\(.+\) \| none \| /),
    expect.stringMatching(/^\| `base` \| the default branch \| [^;]+$/),
    '',
    'Text',
    '',
  ]);
  await expect(withFreshTables('<!-- npm run reference: bugdet -->\n')).rejects.toThrow('swell.yml has no key bugdet');
});

test("the operator's settings are given with their defaults", () => {
  const documented = rowsUnder('docs/configuration.md', 'The operator')
    .filter(([, value]) => value!.startsWith('`'))
    .map(([name, value]) => [...codeSpans(name!), ...codeSpans(value!)]);
  const defaults = Object.entries(Variables.parse({})).filter(([, value]) => value !== undefined);
  expect(Object.fromEntries(documented)).toEqual(
    Object.fromEntries(defaults.map(([name, value]) => [name, `${value}`])),
  );
});

test('the limits are those of the code', () => {
  const [kb, mb] = [(bytes: number) => `${bytes / 2 ** 10} KB`, (bytes: number) => `${bytes / 2 ** 20} MB`];
  expect(
    rowsUnder('docs/configuration.md', 'Limits')
      .slice(2)
      .map(([, limit]) => limit),
  ).toEqual([
    mb(LIMITS.webhookBytes),
    kb(LIMITS.configBytes),
    `${LIMITS.plannedTasks}`,
    `${mb(LIMITS.planBytes)} and ${LIMITS.planTasks} tasks`,
    `${LIMITS.patchFiles} files and ${mb(LIMITS.patchBytes)}`,
    `${mb(LIMITS.outputBytes)}, from its start and its end`,
    `${LIMITS.revisions}`,
  ]);
});

test('each state is listed with its name', () => {
  const rows = rowsUnder('docs/commands.md', 'States').slice(2);
  expect(Object.fromEntries(rows.map(([name, key]) => [codeSpans(key!)[0], name]))).toEqual(STATE_NAMES);
});

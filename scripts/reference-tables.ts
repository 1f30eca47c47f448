import { z } from 'zod';
import { Config } from '../schemas/config.ts';
import { loadSlashForms } from '../src/commands/slash.ts';

export const PAGES_WITH_TABLES = ['docs/commands.md', 'docs/configuration.md'];

/** A comment that names a table, and the table below it if it has been written. */
const MARKED_TABLE = /^(?<mark><!-- npm run reference: (?<name>.+) -->\n)(?:\n(?:\|.*\n)+)?/gm;

/** Where the manual says more of a slash command, a key, or all the keys of a group. */
const EXPLAINED_AT: Record<string, string> = {
  '/swell after': 'scheduling.md#dependencies',
  '/swell amend': 'agents.md#amending-a-task',
  '/swell approve': '#approving',
  '/swell ask': 'agents.md#questions-to-swell',
  '/swell clean': 'workflows.md#clean',
  '/swell discover': 'workflows.md#discover',
  '/swell dismiss': 'workflows.md#discover',
  '/swell docs': 'workflows.md#docs',
  '/swell export': 'plan-files.md#export',
  '/swell fix': 'github.md#reviews',
  '/swell import': 'plan-files.md#issues',
  '/swell init': 'init.md',
  '/swell merge': 'queue.md#merging-on-command',
  '/swell plan': '#from-an-issue-to-a-plan',
  '/swell priority': 'scheduling.md#the-queue',
  '/swell queue': 'scheduling.md#the-queue',
  '/swell retry': 'faults.md#a-failed-issue',
  '/swell run': '#approving',
  attempts: 'agents.md#several-attempts',
  bots: 'github.md#reviews',
  budget: '#budgets',
  checks: '#checks',
  ci: 'github.md#failing-ci',
  claude: 'agents.md#skills-and-mcp-servers',
  coverage: 'verification-rules.md#coverage',
  guidelines: '#guidelines',
  image: 'company.md#the-repositorys-image',
  merge: 'queue.md#merging-on-command',
  'models.escalate': 'agents.md#the-repair-ladder',
  network: 'sandbox.md#the-network',
  on_conflict: 'scheduling.md#waiting-in-place-of-stacking',
  protected: 'verification-rules.md#the-gate',
  questions: 'agents.md#assumptions',
  'queue.report': 'queue.md#the-morning-report',
  'queue.union': 'queue.md#stacks',
  repair_rounds: 'agents.md#the-repair-ladder',
  review: 'verification.md#the-reviewer',
  secrets: 'verification-rules.md#the-gate',
  services: 'company.md#services',
  setup: 'environments.md#detected-commands',
  strict: 'verification.md#the-verdict',
  tests: 'verification-rules.md#what-counts-as-a-test',
};

function linked(text: string, target: string | undefined): string {
  return target ? `[\`${text}\`](${target})` : `\`${text}\``;
}

/** Padded as the formatter would. */
function table(header: string[], rows: string[][]): string {
  const widths = header.map((title, column) => Math.max(title.length, ...rows.map((row) => row[column]?.length ?? 0)));
  return [header, widths.map((width) => '-'.repeat(width)), ...rows]
    .map((row) => `| ${row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join(' | ')} |\n`)
    .join('');
}

async function slashTable(): Promise<string> {
  const rows = [...(await loadSlashForms())].map(([name, { usage, summary }]) => [
    linked(`/swell ${usage}`, EXPLAINED_AT[`/swell ${name}`]),
    summary,
  ]);
  return table(['Command', 'Does'], rows);
}

function keyRow(key: string, schema: z.ZodType): string[] {
  if (!schema.description) throw new Error(`The key ${key} has no description. Give it one in schemas/config.ts.`);
  const [meaning = '', defaultInWords] = schema.description.split('; default: ');
  const defaults = [schema.parse(undefined) ?? []].flat().filter((value) => typeof value !== 'object');
  const { type, minimum, maximum } = z.toJSONSchema(schema, { io: 'input' });
  return [
    linked(key, EXPLAINED_AT[key] ?? EXPLAINED_AT[key.replace(/\..*/, '')]),
    defaultInWords ?? (defaults.map((value) => `\`${value}\``).join(', ') || 'none'),
    type === 'integer' ? `${meaning} (${minimum} to ${maximum})` : meaning,
  ];
}

/** One row for a plain key, and one for each key of a group such as `budget`. */
function keyRows(key: string): string[][] {
  const schema = new Map(Object.entries(Config.shape)).get(key);
  if (!schema) throw new Error(`swell.yml has no key ${key}. Take it out of the comment in docs/configuration.md.`);
  const inner = schema.unwrap();
  if (!(inner instanceof z.ZodObject)) return [keyRow(key, schema)];
  return Object.entries<z.ZodType>(inner.shape).map(([part, child]) => keyRow(`${key}.${part}`, child));
}

/** Writes anew the table under each `<!-- npm run reference: … -->`, which names `slash commands` or keys of `swell.yml`. */
export async function withFreshTables(page: string): Promise<string> {
  const slash = await slashTable();
  return page.replace(MARKED_TABLE, (_, mark: string, name: string) => {
    const keys = (): string => table(['Key', 'Default', 'Meaning'], name.split(' ').flatMap(keyRows));
    return `${mark}\n${name === 'slash commands' ? slash : keys()}`;
  });
}

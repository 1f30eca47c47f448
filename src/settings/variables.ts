import { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';

const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'] as const;

function wholeNumber(least: number, most: number, fix: string): z.ZodType<number, string> {
  return z.string().regex(/^\d+$/, fix).transform(Number).pipe(z.number(fix).min(least, fix).max(most, fix));
}

function oneOf<const T extends string>(values: readonly T[]): z.ZodType<T, string> {
  return z
    .string()
    .toLowerCase()
    .pipe(z.enum(values, `one of ${values.join(', ')}`));
}

const DOLLARS = 'an amount of dollars above 0, such as 25 or 7.50';
const Dollars = z
  .string()
  .regex(/^\$?(?:\d+\.?\d*|\.\d+)$/, DOLLARS)
  .transform((text) => Number(text.replace('$', '')))
  .pipe(z.number(DOLLARS).positive(DOLLARS));
const Text = z.string().optional();
const Names = z
  .string()
  .regex(/^[\w,\s]+$/, 'names of variables with commas between them, and no values')
  .optional();
const Token = z
  .string()
  .regex(/^[!-~]+$/, 'the token alone, with no spaces, line breaks or letters outside ASCII')
  .optional();
const WebUrl = z
  .url({ protocol: /^https?$/, error: 'a URL that starts with https:// or http://' })
  .transform((url) => url.replace(/\/+$/, ''));
const HEADER = /^(?<name>[\w!#$%&'*+.^`|~-]+)\s*:\s*(?<value>[\t -~]*)$/;
/** A shell or a compose file leaves `\n` as its two characters. */
const Headers = z
  .string()
  .transform((text) => text.split(/\r?\n|\\n(?=[\w-]+:)/).map((line) => line.trim()))
  .transform((lines) => lines.filter(Boolean).map((line): unknown => HEADER.exec(line)?.groups))
  .pipe(z.array(z.object({ name: z.string(), value: z.string() }, 'one "Name: value" on each line, in ASCII')))
  .transform((headers) => Object.fromEntries(headers.map(({ name, value }) => [name.toLowerCase(), value])));

/** Each message completes the sentence "Set it to …". */
export const Variables = z.object({
  APP_ID: wholeNumber(1, Number.MAX_SAFE_INTEGER, "the number shown as App ID on the App's settings page").optional(),
  PRIVATE_KEY: Text,
  PRIVATE_KEY_PATH: Text,
  WEBHOOK_SECRET: Text,
  HOST: z.string().default('localhost'),
  PORT: wholeNumber(0, 65_535, 'a port number, at most 65535').default(3000),
  LOG_LEVEL: oneOf(LOG_LEVELS).default('info'),
  WEBHOOK_PROXY_URL: WebUrl.optional(),
  GHE_HOST: z
    .string()
    .regex(/^[\w.-]+(?::\d+)?$/, 'a host name with no https:// and no path, such as github.example.com')
    .optional(),
  GHE_PROTOCOL: oneOf(['https', 'http']).default('https'),
  GITHUB_API_URL: WebUrl.optional(),
  GITHUB_TOKEN: Token,
  ANTHROPIC_API_KEY: Token,
  CLAUDE_CODE_OAUTH_TOKEN: Token,
  ANTHROPIC_AUTH_TOKEN: Token,
  ANTHROPIC_CUSTOM_HEADERS: Headers.optional(),
  ANTHROPIC_BASE_URL: WebUrl.default('https://api.anthropic.com'),
  DATABASE_URL: z
    .string()
    .regex(/^postgres(?:ql)?:\/\//, 'a URL like postgres://user:password@host/swell, or unset it')
    .optional(),
  SWELL_DATA_DIR: Text,
  SWELL_SLOTS: wholeNumber(0, 256, 'a whole number from 0 to 256').default(4),
  SWELL_HOSTS: Text,
  SWELL_SANDBOX: oneOf(['required', 'auto', 'off']).optional(),
  SWELL_SANDBOX_PATHS: z
    .string()
    .refine(
      (list) => list.split(/[,\n]/).every((path) => /^(?:~?\/(?!.*:~?\/)|~$|$)/.test(path.trim())),
      'paths that start with / or ~/, with commas between them, such as /srv/fixtures,~/sdk',
    )
    .optional(),
  SWELL_MEMORY_MB: wholeNumber(512, 2 ** 24, 'a whole number of megabytes, at least 512, such as 4096').optional(),
  SWELL_MAX_PROCESSES: wholeNumber(32, 2 ** 22, 'a whole number, at least 32, such as 512').optional(),
  SWELL_CONTAINER_ENGINE: oneOf(['docker', 'podman']).optional(),
  SWELL_CLAUDE_PATH: Text,
  SWELL_AGENT_ENV: Names,
  SWELL_CHECK_ENV: Names,
  SWELL_OWNERS: Text,
  SWELL_MAX_ISSUE_USD: Dollars.optional(),
  SWELL_MAX_DAY_USD: Dollars.optional(),
  SWELL_ADMIN_TOKEN: Token,
  // An empty value would leave the one in `.env` standing.
  SWELL_URL: z.preprocess((value) => (value === 'none' ? undefined : value), WebUrl.optional()),
  SWELL_PUBLIC_URL: WebUrl.optional(),
  SWELL_WRITE_SPACING_MS: wholeNumber(0, 60_000, 'a whole number of milliseconds from 0 to 60000').default(1000),
});
export type Variables = z.infer<typeof Variables>;

export const VARIABLE_NAMES: readonly string[] = Object.keys(Variables.shape);

const MAY_HOLD_A_SECRET = /KEY|TOKEN|SECRET|URL|HEADERS|_ENV$/;

export function isSwellVariable(name: string): boolean {
  return VARIABLE_NAMES.includes(name);
}

/** Reports every mistake at once. `sourceOf` says where a variable was set. */
export function parseVariables(values: Record<string, string>, sourceOf: (name: string) => string): Variables {
  const trimmed = Object.fromEntries(Object.entries(values).map(([name, value]) => [name, value.trim()]));
  const result = Variables.safeParse(trimmed);
  if (result.success) return result.data;
  const mistakes = result.error.issues.map(({ path, message }) => {
    const name = String(path[0]);
    const value = MAY_HOLD_A_SECRET.test(name) ? 'is not valid' : `cannot be ${JSON.stringify(trimmed[name])}`;
    return `${name} (from ${sourceOf(name)}) ${value}. Set it to ${message}.`;
  });
  throw new InputError([...new Set(mistakes)].join('\n'));
}

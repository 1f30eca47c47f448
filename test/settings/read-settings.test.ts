import { generateKeyPairSync } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { InputError } from '../../schemas/errors.ts';
import { accessHeaders } from '../../src/claude/providers.ts';
import { createLogger } from '../../src/settings/logger.ts';
import { readSettings, secretsOf } from '../../src/settings/read-settings.ts';
import { scratchFolder } from '../support/scratch.ts';

const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
const PEM = privateKey.export({ type: 'pkcs1', format: 'pem' }).toString();
const APP = { APP_ID: '7', WEBHOOK_SECRET: 'hook-secret' };

function read(env: Record<string, string>, files: Record<string, string | Buffer> = {}) {
  const folder = scratchFolder();
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return readSettings(env, folder);
}

test('nothing set gives the defaults', () => {
  const settings = read({ PORT: '', APP_ID: ' ' });
  expect(settings).toMatchObject({
    app: null,
    port: 3000,
    slots: 4,
    sandbox: null,
    sandboxPaths: [],
    writeSpacingMs: 1000,
    githubApiUrl: 'https://api.github.com',
    model: { credential: null, baseUrl: 'https://api.anthropic.com' },
  });
  expect(isAbsolute(settings.dataDir)).toBe(true);
});

test('the environment wins over .env, unless it is empty', () => {
  const settings = read({ PORT: '1', SWELL_SLOTS: '' }, { '.env': 'PORT=2\nSWELL_SLOTS=3' });
  expect(settings).toMatchObject({ port: 1, slots: 3 });
});

test.each([
  ['a byte-order mark and CRLF', Buffer.from('\uFEFFPORT=2\r\nHOST=é\r\n')],
  ['UTF-16', Buffer.from('\uFEFFPORT=2\r\nHOST=é\r\n', 'utf16le')],
  ['export, spaces, quotes and comments', 'export PORT = 2 # two\n\nHOST="é"'],
])('.env with %s', (_name, content) => expect(read({}, { '.env': content })).toMatchObject({ port: 2, host: 'é' }));

test('a value is redacted whole where another is a part of it, and without its line end', () => {
  const env = { SWELL_CHECK_ENV: 'ID,KEY,FILED', ID: 'acct-1234', KEY: 'acct-1234:s3cret', FILED: 'fr0m-a-file\r\n' };
  const secrets = secretsOf(readSettings(env, scratchFolder()));
  expect(secrets.redact('acct-1234:s3cret, fr0m-a-file.')).toBe('[redacted], [redacted].');
});

test("a gateway's token goes with the key, and only headers that may be secret are redacted", () => {
  const ANTHROPIC_CUSTOM_HEADERS = 'X-Team: platform-team\\nX-Auth: Basic s3cret-header';
  const settings = read({
    ANTHROPIC_AUTH_TOKEN: 's3cret-token',
    ANTHROPIC_API_KEY: 's3cret-key',
    ANTHROPIC_CUSTOM_HEADERS,
  });
  expect(accessHeaders(settings.model)).toEqual({
    authorization: 'Bearer s3cret-token',
    'x-api-key': 's3cret-key',
    'x-team': 'platform-team',
    'x-auth': 'Basic s3cret-header',
  });
  expect(secretsOf(settings).redact('s3cret-token s3cret-key s3cret-header platform-team')).toBe(
    '[redacted] [redacted] [redacted] platform-team',
  );
});

test('SWELL_SANDBOX_PATHS takes absolute paths and paths in the home, with commas between them', () => {
  expect(read({ SWELL_SANDBOX_PATHS: '/srv/my data, ~/sdk,' }).sandboxPaths).toEqual(['/srv/my data', '~/sdk']);
  for (const SWELL_SANDBOX_PATHS of ['sdk', '/a,~b', '/a:/b']) {
    expect(() => read({ SWELL_SANDBOX_PATHS })).toThrow(/SWELL_SANDBOX_PATHS.*start with \/ or ~\/, with commas/);
  }
});

test('SWELL_URL=none sets aside the server that .env names', () => {
  const files = { '.env': 'SWELL_URL=https://swell.example' };
  expect([read({}, files).serverUrl, read({ SWELL_URL: 'none' }, files).serverUrl]).toEqual([
    'https://swell.example',
    null,
  ]);
});

test('a folder named .env is no settings file', () => {
  const folder = scratchFolder();
  mkdirSync(join(folder, '.env'));
  expect(readSettings({}, folder).port).toBe(3000);
});

test('lists, paths and URLs', () => {
  const env = {
    HOME: '/home/ada',
    SWELL_DATA_DIR: '~/swell',
    SWELL_OWNERS: 'Ada, @Acme',
    SWELL_HOSTS: 'big, ssh://u@h/my dir?slots=2,',
    SWELL_MAX_DAY_USD: '7.50',
    GHE_HOST: 'git.example.com',
    ANTHROPIC_BASE_URL: 'http://127.0.0.1:9/',
    CLAUDE_CODE_USE_BEDROCK: '1',
    SWELL_AGENT_ENV: 'CLAUDE_CODE_USE_BEDROCK,UNSET',
    GITHUB_TOKEN: 'personal-token',
  };
  const settings = read(env);
  expect(settings).toMatchObject({
    dataDir: '/home/ada/swell',
    owners: ['ada', 'acme'],
    hosts: ['big', 'ssh://u@h/my dir?slots=2'],
    maxDayUsd: 7.5,
    githubApiUrl: 'https://git.example.com/api/v3',
    model: { baseUrl: 'http://127.0.0.1:9', agentEnv: { CLAUDE_CODE_USE_BEDROCK: '1' } },
  });
  expect(settings.systemEnv).toEqual({ HOME: '/home/ada' });
});

describe("the App's key", () => {
  test.each([
    ['as it is', PEM],
    ['with \\n', PEM.replaceAll('\n', '\\n')],
    ['on one line', PEM.replaceAll('\n', ' ')],
    ['in base64', Buffer.from(PEM).toString('base64')],
  ])('%s', (_name, PRIVATE_KEY) => {
    expect(read({ ...APP, PRIVATE_KEY }).app).toEqual({ appId: 7, webhookSecret: 'hook-secret', privateKey: PEM });
  });

  test('over several lines of .env', () => {
    expect(read(APP, { '.env': `PRIVATE_KEY="${PEM}"\nPORT=2` })).toMatchObject({ app: { privateKey: PEM }, port: 2 });
  });

  test('in a file, which the sandbox must hide', () => {
    const settings = read({ ...APP, PRIVATE_KEY_PATH: 'app.pem' }, { 'app.pem': PEM.replaceAll('\n', '\r\n') });
    expect(settings.app?.privateKey).toBe(PEM);
    expect(settings.secretFiles).toEqual([settings.envFile, join(settings.envFile, '../app.pem')]);
  });
});

test.each<[Record<string, string>, string, string]>([
  [{ APP_ID: '7', PRIVATE_KEY: PEM }, '', 'Set WEBHOOK_SECRET'],
  [APP, '', 'Set PRIVATE_KEY_PATH'],
  [APP, `PRIVATE_KEY=${PEM}`, 'in quotes, if it spans lines'],
  [{ ...APP, PRIVATE_KEY_PATH: 'gone.pem' }, '', 'gone.pem, which does not exist'],
  [{ PORT: 'eighty' }, '', 'PORT (from the environment) cannot be "eighty". Set it to a port number'],
  [{}, 'SWELL_SANDBOX=yes', '.env) cannot be "yes". Set it to one of required, auto, off.'],
  [{ SWELL_MAX_DAY_USD: '1,50' }, '', 'such as 25 or 7.50'],
  [{ DATABASE_URL: 'mysql://u:hunter22@h/d' }, '', 'DATABASE_URL (from the environment) is not valid'],
  [{ ANTHROPIC_CUSTOM_HEADERS: 'x-team=blue' }, '', '"Name: value" on each line'],
  [{ SWELL_AGENT_ENV: 'GITHUB_TOKEN' }, '', 'the agent must never see'],
  [{}, '\nWEBHOOK_SECRET=abc#def', 'line 2: WEBHOOK_SECRET holds a "#"'],
  [{}, 'WEBHOOK_SECRET=“abc”', 'line 1: WEBHOOK_SECRET is in curly quotes'],
  [{}, 'WEBHOOK_SECRET="abc', 'never closed'],
  [{}, 'SWELL_SLOTS 4', 'Write SWELL_SLOTS=value'],
])('a mistake names its fix: %#', (env, file, message) => {
  expect(() => read(env, { '.env': file })).toThrow(InputError);
  expect(() => read(env, { '.env': file })).toThrow(message);
});

test('no secret reaches the log, in a message, a field, a binding or an error', () => {
  const settings = read({
    ...APP,
    PRIVATE_KEY: PEM,
    ANTHROPIC_API_KEY: 'dummy-model-key',
    DATABASE_URL: 'postgres://swell:p%40ss%22word1@/swell',
    SWELL_AGENT_ENV: 'AWS_SECRET_ACCESS_KEY AWS_REGION',
    AWS_SECRET_ACCESS_KEY: 'dummy-cloud-key',
    AWS_REGION: 'eu-central-1',
  });
  const lines: string[] = [];
  const destination = { write: (line: string) => lines.push(line) };
  const logger = createLogger({ level: 'info', secrets: secretsOf(settings), destination });
  logger.debug('below the level');
  logger
    .child({ hook: 'hook-secret' })
    .info({ key: PEM, env: settings.model.agentEnv, err: new Error('p@ss"word1') }, 'using dummy-model-key');
  expect(lines.map((line) => JSON.parse(line))).toMatchObject([
    {
      hook: '[redacted]',
      key: '[redacted]',
      env: { AWS_SECRET_ACCESS_KEY: '[redacted]', AWS_REGION: 'eu-central-1' },
      err: { message: '[redacted]' },
      msg: 'using [redacted]',
    },
  ]);
});

test('a password that is a plain word is hidden in a URL, and left alone in prose', () => {
  const secrets = secretsOf(readSettings({ DATABASE_URL: 'postgres://swell:postgres@db/swell' }, scratchFolder()));
  expect(secrets.redact('Use postgres at swell:postgres@db')).toBe('Use postgres at swell[redacted]db');
});

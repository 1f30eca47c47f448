import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { unescape as decodePercents } from 'node:querystring';
import envPaths from 'env-paths';
import { InputError } from '../../schemas/errors.ts';
import type { AppCredentials, ModelAccess, Settings } from '../../schemas/settings.ts';
import { proxiesOf, withScheme } from '../network/proxy-variables.ts';
import { readOperatorsEnv } from './operators-env.ts';
import { keyFromValue, readKeyFile } from './private-key.ts';
import { Secrets } from './secrets.ts';
import { isSwellVariable, parseVariables, type Variables } from './variables.ts';

type Environment = Record<string, string | undefined>;

const NEVER_FOR_THE_AGENT = /^(?:PRIVATE_KEY(?:_PATH)?|WEBHOOK_SECRET|GITHUB_TOKEN|DATABASE_URL|SWELL_ADMIN_TOKEN)$/;
const NEVER_FOR_A_CHECK = /^(?:(?:ANTHROPIC|CLAUDE)_\w+|HTTPS?_PROXY|https?_proxy)$/;
const SECRET_NAME = /KEY|TOKEN|SECRET|PASSWORD|HEADERS/i;
const SECRET_HEADER = /auth|key|token|secret|passw|cookie|credential|signature/;

function withoutBlanks(env: Environment): Record<string, string> {
  return Object.fromEntries(Object.entries(env).flatMap(([name, value]) => (value?.trim() ? [[name, value]] : [])));
}

function listOf(text: string | undefined, separator: RegExp): string[] {
  const entries = (text ?? '').split(separator).map((entry) => entry.trim());
  return [...new Set(entries.filter(Boolean))];
}

function loadApp(variables: Variables, keyFile: string | null): AppCredentials | null {
  const { APP_ID: appId, WEBHOOK_SECRET: webhookSecret, PRIVATE_KEY: key } = variables;
  if (appId === undefined) return null;
  if (!webhookSecret) {
    throw new InputError(
      'APP_ID is set but WEBHOOK_SECRET is not, so anyone could forge a webhook. ' +
        "Set WEBHOOK_SECRET to the webhook secret on the App's settings page.",
    );
  }
  if (key) return { appId, webhookSecret, privateKey: keyFromValue(key) };
  if (keyFile) return { appId, webhookSecret, privateKey: readKeyFile(keyFile) };
  throw new InputError(
    "APP_ID is set but the App's key is not. Set PRIVATE_KEY_PATH to its .pem file, or PRIVATE_KEY to the file's text.",
  );
}

function credentialOf(variables: Variables): ModelAccess['credential'] {
  if (variables.ANTHROPIC_AUTH_TOKEN) return { kind: 'bearer', value: variables.ANTHROPIC_AUTH_TOKEN };
  if (variables.ANTHROPIC_API_KEY) return { kind: 'api-key', value: variables.ANTHROPIC_API_KEY };
  if (variables.CLAUDE_CODE_OAUTH_TOKEN) return { kind: 'oauth', value: variables.CLAUDE_CODE_OAUTH_TOKEN };
  return null;
}

/** Given a gateway's token and a key, Claude Code sends both. */
function headersOf(variables: Variables): Record<string, string> {
  const { ANTHROPIC_AUTH_TOKEN: token, ANTHROPIC_API_KEY: key } = variables;
  return { ...(token && key && { 'x-api-key': key }), ...variables.ANTHROPIC_CUSTOM_HEADERS };
}

/** The variables that a setting names, with their values. */
function namedBy(
  setting: 'SWELL_AGENT_ENV' | 'SWELL_CHECK_ENV',
  values: Record<string, string>,
  never: RegExp[],
): Record<string, string> {
  const names = listOf(values[setting], /[,\s]/);
  const forbidden = names.find((name) => never.some((pattern) => pattern.test(name)));
  if (forbidden) {
    throw new InputError(`${setting} names ${forbidden}, which the agent must never see. Take it off the list.`);
  }
  return Object.fromEntries(Object.entries(values).filter(([name]) => names.includes(name)));
}

function apiUrlOf({ GITHUB_API_URL, GHE_HOST, GHE_PROTOCOL }: Variables): string {
  return GITHUB_API_URL ?? (GHE_HOST ? `${GHE_PROTOCOL}://${GHE_HOST}/api/v3` : 'https://api.github.com');
}

function systemEnvOf(values: Record<string, string>): Record<string, string> {
  const isSystem = (name: string): boolean => !isSwellVariable(name) && !/^(?:SWELL|ANTHROPIC|CLAUDE)_/.test(name);
  return Object.fromEntries(Object.entries(values).filter(([name]) => isSystem(name)));
}

/** The operator's settings: the environment first, then `.env` in `cwd`. An empty value counts as unset. */
export function readSettings(env: Environment = process.env, cwd: string = process.cwd()): Settings {
  const envFile = resolve(cwd, '.env');
  const real = withoutBlanks(env);
  const values = { ...withoutBlanks(readOperatorsEnv(envFile, real)), ...real };
  const variables = parseVariables(values, (name) => (name in real ? 'the environment' : envFile));
  // No shell expands a tilde in `.env`.
  const absolute = (path: string): string =>
    /^~(?:\/|$)/.test(path) ? join(values.HOME ?? homedir(), path.slice(1)) : resolve(cwd, path);
  const keyFile = variables.PRIVATE_KEY_PATH ? absolute(variables.PRIVATE_KEY_PATH) : null;
  const claude = variables.SWELL_CLAUDE_PATH;

  return {
    app: loadApp(variables, keyFile),
    host: variables.HOST,
    port: variables.PORT,
    logLevel: variables.LOG_LEVEL,
    webhookProxyUrl: variables.WEBHOOK_PROXY_URL ?? null,
    publicUrl: variables.SWELL_PUBLIC_URL ?? null,
    githubApiUrl: apiUrlOf(variables),
    githubToken: variables.GITHUB_TOKEN ?? null,
    writeSpacingMs: variables.SWELL_WRITE_SPACING_MS,
    model: {
      credential: credentialOf(variables),
      baseUrl: variables.ANTHROPIC_BASE_URL,
      headers: headersOf(variables),
      agentEnv: namedBy('SWELL_AGENT_ENV', values, [NEVER_FOR_THE_AGENT]),
    },
    dataDir: absolute(variables.SWELL_DATA_DIR ?? envPaths('swell', { suffix: '' }).data),
    databaseUrl: variables.DATABASE_URL ?? null,
    slots: variables.SWELL_SLOTS,
    hosts: listOf(variables.SWELL_HOSTS, /[,\n]/),
    sandbox: variables.SWELL_SANDBOX ?? null,
    sandboxPaths: listOf(variables.SWELL_SANDBOX_PATHS, /[,\n]/),
    checkEnv: namedBy('SWELL_CHECK_ENV', values, [NEVER_FOR_THE_AGENT, NEVER_FOR_A_CHECK]),
    limits: { memoryMb: variables.SWELL_MEMORY_MB ?? null, processes: variables.SWELL_MAX_PROCESSES ?? null },
    containerEngine: variables.SWELL_CONTAINER_ENGINE ?? null,
    // A bare name is left for `PATH` to find.
    claudePath: claude?.includes('/') ? absolute(claude) : (claude ?? null),
    owners: listOf(variables.SWELL_OWNERS?.toLowerCase(), /[,\s@]/),
    maxIssueUsd: variables.SWELL_MAX_ISSUE_USD ?? null,
    maxDayUsd: variables.SWELL_MAX_DAY_USD ?? null,
    adminToken: variables.SWELL_ADMIN_TOKEN ?? null,
    serverUrl: variables.SWELL_URL ?? null,
    envFile,
    secretFiles: keyFile ? [envFile, keyFile] : [envFile],
    systemEnv: systemEnvOf(values),
  };
}

/** As written and as decoded. `URL` is no help: it refuses PostgreSQL's form without a host. */
function passwordsIn(url: string | null): string[] {
  const found = [/^\w+:\/\/[^:/]*:(.*)@/, /[?&]password=([^&]*)/].flatMap((form) => form.exec(url ?? '')?.[1] ?? []);
  return found.flatMap((password) => [password, decodePercents(password)]);
}

/** The credential, and the values of those headers that may be one. Others, such as a team's name, are plain words. */
export function modelSecrets({ credential, headers = {} }: ModelAccess): string[] {
  const secret = Object.entries(headers).filter(([name]) => SECRET_HEADER.test(name));
  return [...(credential ? [credential.value] : []), ...secret.map(([, value]) => value.replace(/^\w+ +/, ''))];
}

export function secretsOf(settings: Settings): Secrets {
  const { app, model } = settings;
  const { http, https } = proxiesOf(settings.systemEnv);
  const secrets = new Secrets();
  const known = [
    app?.privateKey,
    app?.webhookSecret,
    settings.githubToken,
    settings.adminToken,
    ...modelSecrets(model),
    ...Object.values(settings.checkEnv).flatMap((value) => [value, ...passwordsIn(value)]),
    ...Object.entries(model.agentEnv).flatMap(([name, value]) => (SECRET_NAME.test(name) ? [value] : [])),
    ...[settings.databaseUrl, model.baseUrl, withScheme(http), withScheme(https)].flatMap(passwordsIn),
  ];
  for (const secret of known) secrets.add(secret);
  return secrets;
}

import { InputError } from '../../schemas/errors.ts';
import type { ModelAccess } from '../../schemas/settings.ts';

type Env = Record<string, string>;

export const VARIABLE_OF = {
  'api-key': 'ANTHROPIC_API_KEY',
  bearer: 'ANTHROPIC_AUTH_TOKEN',
  oauth: 'CLAUDE_CODE_OAUTH_TOKEN',
} as const;
export const CREDENTIAL_VARIABLES: string[] = Object.values(VARIABLE_OF);

/** What Swell adds to a request on its way to the model. A custom header wins, as it does in Claude Code. */
export function accessHeaders({ credential, headers }: ModelAccess): Record<string, string> {
  if (credential?.kind === 'api-key') return { 'x-api-key': credential.value, ...headers };
  return { ...(credential && { authorization: `Bearer ${credential.value}` }), ...headers };
}

/** A URL's host as a confinement names it. */
export function hostOf(url: string): string {
  return new URL(url).host;
}

function bedrockHosts(env: Env): string[] {
  const regions = [
    env.AWS_REGION ?? env.AWS_DEFAULT_REGION ?? 'us-east-1',
    env.ANTHROPIC_SMALL_FAST_MODEL_AWS_REGION ?? [],
  ].flat();
  return regions.flatMap((region) =>
    ['bedrock-runtime', 'bedrock', 'sts'].map((service) => `${service}.${region}.amazonaws.com`),
  );
}

function vertexHosts(env: Env): string[] {
  const perModel = Object.entries(env).flatMap(([name, value]) => (name.startsWith('VERTEX_REGION_') ? [value] : []));
  const endpoints = [env.CLOUD_ML_REGION ?? 'us-east5', ...perModel].map((region) => {
    if (region === 'global') return 'aiplatform.googleapis.com';
    return region.includes('-') ? `${region}-aiplatform.googleapis.com` : `aiplatform.${region}.rep.googleapis.com`;
  });
  return [...endpoints, 'oauth2.googleapis.com', 'www.googleapis.com'];
}

function foundryHosts(env: Env): string[] {
  const resource = env.ANTHROPIC_FOUNDRY_RESOURCE;
  return [...(resource ? [`${resource}.services.ai.azure.com`] : []), 'login.microsoftonline.com'];
}

const PROVIDERS = [
  { name: 'BEDROCK', hosts: bedrockHosts },
  { name: 'VERTEX', hosts: vertexHosts },
  { name: 'FOUNDRY', hosts: foundryHosts },
];

/** The hosts of the cloud provider that the variables select; none if they select no provider. */
export function providerHosts(env: Env): string[] {
  const hosts = PROVIDERS.flatMap(({ name, hosts }) => {
    if (!/^(?:1|true|yes|on)$/i.test(env[`CLAUDE_CODE_USE_${name}`] ?? '')) return [];
    const gateway = env[`ANTHROPIC_${name}_BASE_URL`] ?? '';
    return [...hosts(env), ...(URL.canParse(gateway) ? [hostOf(gateway)] : [])];
  });
  return [...new Set(hosts)];
}

export function requireModelAccess({ credential, agentEnv }: ModelAccess): void {
  if (credential || providerHosts(agentEnv).length > 0 || CREDENTIAL_VARIABLES.some((name) => agentEnv[name])) return;
  throw new InputError(
    'No model key is set. Set ANTHROPIC_API_KEY, or CLAUDE_CODE_OAUTH_TOKEN (from `claude setup-token`), in the ' +
      'environment or in .env. For a gateway, set ANTHROPIC_AUTH_TOKEN. ' +
      'For Bedrock or Vertex, set their variables and name them in SWELL_AGENT_ENV.',
  );
}

import type { Commands, Policy } from '../../schemas/config.ts';
import { InputError } from '../../schemas/errors.ts';
import { LIMITS } from '../../schemas/limits.ts';
import { type Repository, repositoryName } from '../../schemas/repository.ts';
import { digest } from '../environment/check-context.ts';
import { detectCommands } from '../environment/detect.ts';
import type { Mirror } from '../git/mirror.ts';
import { MCP_PATH, namedServers } from '../intake/mcp-servers.ts';
import { parseConfig } from '../intake/parse-config.ts';

export const CONFIG_PATHS = ['.github/swell.yml', '.github/swell.yaml'] as const;

export async function readConfigFile(mirror: Mirror, commit: string): Promise<{ path: string; bytes: Buffer | null }> {
  const files = await mirror.listFiles(commit);
  const path = CONFIG_PATHS.find((candidate) => files.some((file) => file.path === candidate)) ?? CONFIG_PATHS[0];
  return { path, bytes: await mirror.readFile(commit, path, LIMITS.configBytes) };
}

/** Reads the policy from the default branch, where only maintainers write. */
export async function readPolicy(mirror: Mirror, repository: Repository): Promise<Policy> {
  const trusted = repository.kind === 'github' ? repository.defaultBranch : 'HEAD';
  const head = await mirror.fetchBranch(trusted);
  if (!head) {
    throw new InputError(`${repositoryName(repository)} is empty. Give it a first commit on ${trusted}, then retry.`);
  }
  const config = parseConfig((await readConfigFile(mirror, head)).bytes);
  const baseBranch = config.base ?? trusted;
  const tip = baseBranch === trusted ? head : await mirror.fetchBranch(baseBranch);
  if (!tip) {
    throw new InputError(
      `\`base\` in .github/swell.yml names the branch \`${baseBranch}\`, which does not exist. Create it, or correct the name.`,
    );
  }
  const { mcp } = config.claude;
  const mcpServers =
    mcp.length > 0 ? namedServers(await mirror.readFile(tip, MCP_PATH, LIMITS.configBytes), mcp) : undefined;
  return { config, baseBranch, commit: tip, mcpServers, commands: await detectCommands(mirror, tip, config) };
}

/** The policy with checks that an agent wrote. A configured `setup` stays. */
export function withProposedChecks(policy: Policy, { setup, checks }: Pick<Commands, 'setup' | 'checks'>): Policy {
  // The variables are part of every cache key, so what these checks build never serves other commands.
  const env = { ...policy.config.env, SWELL_PROPOSED_CHECKS: digest(checks).slice(0, 16) };
  const commands = { ...policy.commands, setup: policy.config.setup ?? setup, checks, detected: [], proposed: true };
  return { ...policy, config: { ...policy.config, env }, commands };
}

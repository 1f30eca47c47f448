import { tmpdir } from 'node:os';
import { execa } from 'execa';
import type { Settings } from '../../../schemas/settings.ts';
import { runGit } from '../../git/run-git.ts';
import { findClaude } from '../../host/claude-path.ts';
import { findEngine } from '../../host/images.ts';
import { sandboxProblem } from '../../host/local.ts';
import { canEnforceLimits, hasLimits, LIMITS_NEED_LINUX } from '../../host/resource-limits.ts';
import { type Check, failed, type Outcome, ok, warning } from './finding.ts';

function versionOutcome(program: string, text: string, least: string): Outcome {
  const version = /\d+\.\d+(\.\d+)?/.exec(text)?.[0];
  if (version && version.localeCompare(least, 'en', { numeric: true }) >= 0) return ok(version);
  return failed(`This is ${program} ${version ?? 'of an unknown version'}. Install ${least} or later.`);
}

export function checkNode(): Outcome {
  return versionOutcome('Node.js', process.version, '20.19');
}

export async function checkGit({ systemEnv }: Settings): Promise<Outcome> {
  const { stdout } = await runGit(['--version'], { env: { PATH: systemEnv.PATH ?? '' } });
  return versionOutcome('git', stdout.toString(), '2.38');
}

export async function checkClaude(settings: Settings): Promise<Outcome> {
  const path = findClaude(settings);
  const env = { PATH: settings.systemEnv.PATH, HOME: tmpdir(), CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: '1' };
  const result = await execa(path, ['--version'], {
    env,
    extendEnv: false,
    reject: false,
    timeout: 60_000,
    stdin: 'ignore',
  });
  if (!result.failed && /Claude Code/.test(result.stdout)) return ok(`${result.stdout.trim()} at ${path}`);
  const remedy = settings.claudePath ? 'Correct or unset SWELL_CLAUDE_PATH.' : 'Install Swell again.';
  return failed(`${path} does not run as Claude Code. ${remedy}`);
}

export async function checkSandbox(settings: Settings): Promise<Outcome> {
  if (settings.sandbox === 'off') {
    return warning('SWELL_SANDBOX is off, so model-written code runs unconfined. Unset it to confine that code.');
  }
  const problem = await sandboxProblem(settings);
  if (!problem) return ok('A confined command ran.');
  return settings.sandbox === 'auto' || settings.hosts.length > 0 ? warning(problem) : failed(problem);
}

/** An SSH host's own check covers its limits. */
export function limitChecks({ limits, hosts }: Settings): Check[] {
  if (!hasLimits(limits) || hosts.length > 0) return [];
  const bounds = [limits.memoryMb && `${limits.memoryMb} MB`, limits.processes && `${limits.processes} processes`];
  const enforced = ok(`A workspace's largest command is ended past ${bounds.filter(Boolean).join(' or ')} in all.`);
  return [['limits', () => (canEnforceLimits() ? enforced : failed(LIMITS_NEED_LINUX))]];
}

/** Only a repository with an `image` needs an engine, so none is tried unless the operator names one. */
export function engineChecks({ containerEngine, systemEnv: env, hosts }: Settings): Check[] {
  if (!containerEngine || hosts.length > 0) return [];
  const check = async (): Promise<Outcome> => {
    const path = findEngine(containerEngine, env.PATH);
    if (!path) return failed(`${containerEngine} is not on PATH. Install it, or unset SWELL_CONTAINER_ENGINE.`);
    const result = await execa(path, ['images', '--quiet'], { env, extendEnv: false, reject: false, timeout: 60_000 });
    return result.failed
      ? failed(`${path} cannot list its images. Mend that: ${result.stderr}`)
      : ok(`${path} answers.`);
  };
  return [['engine', check]];
}

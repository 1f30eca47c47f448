import { runGit } from './run-git.ts';

/** `owner/name` from the address of a repository's `origin`, in its HTTP or SSH form. Null without one. */
export async function originName(folder: string, systemEnv: Record<string, string>): Promise<string | null> {
  const env = Object.fromEntries(Object.entries(systemEnv).filter(([name]) => /^(PATH|HOME)$/.test(name)));
  const { ok, stdout } = await runGit(['-C', folder, 'config', '--get', 'remote.origin.url'], { env });
  const remote = /^(?:(?:https?|ssh|git):\/\/[^/]+\/|[^/:]+:)([\w.-]+\/[\w.-]+?)(?:\.git)?\/?$/;
  return (ok && remote.exec(stdout.toString().trim())?.[1]) || null;
}

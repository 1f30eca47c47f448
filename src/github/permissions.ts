import type { Api } from './client.ts';
import { hasStatus } from './errors.ts';

export type MaintainerCheck = (login: string) => Promise<boolean>;

async function canWrite({ octokit, repo }: Api, username: string): Promise<boolean> {
  if (username.endsWith('[bot]')) return false;
  try {
    const { data } = await octokit.rest.repos.getCollaboratorPermissionLevel({ ...repo, username });
    return data.permission === 'admin' || data.permission === 'write';
  } catch (error) {
    // Any other refusal says nothing about the person, and must not pass for a no.
    if (hasStatus(error, 404)) return false;
    throw error;
  }
}

/** Asks once for each person. Make one per delivery, so that a permission that was taken away is not remembered. */
export function maintainerCheck(api: Api): MaintainerCheck {
  const answers = new Map<string, Promise<boolean>>();
  return (login) => {
    const answer = answers.get(login) ?? canWrite(api, login);
    answers.set(login, answer);
    return answer;
  };
}

/** Whether a list from `swell.yml` names a bot, with or without its `[bot]`. It never names a person. */
export function isListed(bots: string[], login: string): boolean {
  return bots.some((name) => `${name.replace(/\[bot\]$/i, '')}[bot]`.toLowerCase() === login.toLowerCase());
}

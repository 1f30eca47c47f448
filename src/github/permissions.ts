import type { Api } from './client.ts';
import { GitHubRefusal } from './errors.ts';

export type MaintainerCheck = (login: string) => Promise<boolean>;

async function canWrite({ octokit, repo }: Api, username: string): Promise<boolean> {
  if (username.endsWith('[bot]')) return false;
  try {
    const { data } = await octokit.rest.repos.getCollaboratorPermissionLevel({ ...repo, username });
    return data.permission === 'admin' || data.permission === 'write';
  } catch (error) {
    if (error instanceof GitHubRefusal) return false;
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

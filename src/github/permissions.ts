import type { Api } from './client.ts';
import { hasStatus } from './refusals.ts';

export type MaintainerCheck = (login: string) => Promise<boolean>;

/** Copilot is the one bot whose login can lack the suffix. */
export function isBot(login: string): boolean {
  return login.endsWith('[bot]') || login === 'Copilot';
}

/** GitHub names Copilot in one way on its review, and in another on that review's comments. */
function botName(login: string): string {
  return login
    .toLowerCase()
    .replace(/\[bot\]$/, '')
    .replace(/^copilot-pull-request-reviewer$/, 'copilot');
}

async function canWrite({ octokit, repo }: Api, username: string): Promise<boolean> {
  if (isBot(username)) return false;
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
  return isBot(login) && bots.some((name) => botName(name) === botName(login));
}

import { randomUUID } from 'node:crypto';
import { InputError } from '../../schemas/errors.ts';
import type { GitHubRepository } from '../../schemas/repository.ts';
import type { Context } from '../engine/deliveries/context.ts';
import { appOf } from '../engine/services.ts';
import { originName } from '../git/origin.ts';
import { maintainerCheck } from '../github/permissions.ts';
import { type ActionContext, OPERATOR } from './action.ts';

/** Lets an action take the way of a slash command. */
export function asCommand(services: ActionContext, repository: GitHubRepository): Context {
  const client = appOf(services).client(repository);
  const isMaintainer = maintainerCheck(client);
  return { services, client, sender: OPERATOR.actor, receivedAt: Date.now(), key: randomUUID(), isMaintainer };
}

export async function originOf({ settings }: ActionContext, folder: string, remedy: string): Promise<string> {
  const name = await originName(folder, settings.systemEnv);
  if (!name) throw new InputError(`${folder} has no origin on GitHub. ${remedy}`);
  return name;
}

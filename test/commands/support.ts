import { join } from 'node:path';
import { IssueDraft } from '../../schemas/issue-text.ts';
import { runCommand } from '../../src/commands/catalogue.ts';
import type { CommandContext } from '../../src/commands/command.ts';
import type { CommandName, InputOf, OutputOf } from '../../src/commands/registry.ts';
import { openServices } from '../../src/main.ts';
import { createLogger } from '../../src/settings/logger.ts';
import { readSettings, secretsOf } from '../../src/settings/read-settings.ts';
import { localRepository } from '../support/local-repository.ts';
import { fileTask } from '../support/scripts.ts';
import { swellEnvironment } from '../support/swell.ts';
import type { Surroundings } from '../support/swell-environment.ts';
import type { Env } from '../support/swell-process.ts';

export type Call = <Name extends CommandName>(name: Name, input: InputOf<Name>) => Promise<OutputOf<Name>>;
export type Actions = Awaited<ReturnType<typeof openActions>>;

/** The commands in this process, on a database of their own and with no runner. */
export async function openActions(surroundings: Surroundings = {}) {
  const { env, cwd, remove } = await swellEnvironment(surroundings);
  const settings = readSettings(env, cwd);
  const secrets = secretsOf(settings);
  const services = await openServices(settings, secrets, createLogger({ level: 'silent', secrets }));
  const context: CommandContext = { ...services, attend: async () => {} };
  return {
    env,
    cwd,
    store: services.store,
    call: ((name, input) => runCommand(context, name, input)) as Call,
    repository: (name: string) => localRepository(join(cwd, name), { 'README.md': '# Project\n' }),
    close: () => services.store.close().finally(remove),
  };
}

/** The commands of a running server, through its API. */
export function apiOf(env: Env) {
  return (async (name, input) => {
    const response = await fetch(`http://127.0.0.1:${env.PORT}/api/actions/${name}`, {
      method: 'POST',
      headers: { authorization: `Bearer ${env.SWELL_ADMIN_TOKEN}`, 'content-type': 'application/json' },
      body: JSON.stringify(input),
    });
    const value = (await response.json()) as { error?: string };
    if (!response.ok) throw new Error(`${response.status} ${value.error}`);
    return value;
  }) as Call;
}

/** An issue whose plan writes `ID.txt`, so that planning it needs no model. */
export function draft(id: string, more: object = {}) {
  const plan = { summary: `Write ${id}`, tasks: [fileTask(id, `${id}.txt`)] };
  const blank = { status: 'open', finished: false, priority: 3, labels: [], depends_on: [] };
  return IssueDraft.parse({ id, title: `Write ${id}`, body: `Create ${id}.txt.`, plan, ...blank, ...more });
}

export const importOf = (repo: string, ...drafts: IssueDraft[]) => ({
  repo,
  path: 'backlog.json',
  read: { drafts, warnings: [] },
});

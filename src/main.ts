import type { Logger } from 'pino';
import type { Settings } from '../schemas/settings.ts';
import type { Services } from './engine/services.ts';
import { Mirrors } from './git/mirror.ts';
import type { Secrets } from './settings/secrets.ts';
import { openStore } from './store/store.ts';
import { workflows } from './workflows/workflow-steps.ts';

/** Close them with `store.close()`. */
export async function openServices(settings: Settings, secrets: Secrets, log: Logger): Promise<Services> {
  // Probot takes a while to load, and a local run has no use for it.
  const github = settings.app ? (await import('./github/app.ts')).openGitHubApp({ settings, secrets, log }) : null;
  const handlers = github ? await import('../handlers/index.ts') : undefined;
  const mirrors = new Mirrors({ dataDir: settings.dataDir, systemEnv: settings.systemEnv, secrets });
  return {
    settings,
    secrets,
    log,
    github,
    handlers,
    mirrors,
    workflows,
    store: await openStore({ settings, secrets, log }),
  };
}

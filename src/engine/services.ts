import type { Logger } from 'pino';
import { InputError } from '../../schemas/errors.ts';
import type { Repository } from '../../schemas/repository.ts';
import type { Settings } from '../../schemas/settings.ts';
import type { Mirror, Mirrors } from '../git/mirror.ts';
import type { GitHubApp } from '../github/app.ts';
import type { Secrets } from '../settings/secrets.ts';
import type { Store } from '../store/store.ts';

/** What every job and action may use. */
export interface Services {
  settings: Settings;
  secrets: Secrets;
  log: Logger;
  store: Store;
  mirrors: Mirrors;
  /** Null without App credentials. */
  github: GitHubApp | null;
  /** Whether this process takes an issue's jobs. Only a job is told. */
  attends?(issueId: string): boolean;
}

export function appOf({ github }: Services): GitHubApp {
  if (github) return github;
  throw new InputError('This needs the GitHub App. Set APP_ID, PRIVATE_KEY and WEBHOOK_SECRET, or run `swell serve`.');
}

export function openMirror(services: Services, repository: Repository): Promise<Mirror> {
  if (repository.kind === 'local') {
    return services.mirrors.open(repository.id, { url: repository.path, token: async () => null });
  }
  const token = (access: 'read' | 'write'): Promise<string> => appOf(services).gitToken(repository, access);
  return services.mirrors.open(repository.id, {
    url: repository.cloneUrl,
    token,
    defaultBranch: repository.defaultBranch,
  });
}

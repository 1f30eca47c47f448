import type { Logger } from 'pino';
import { InputError } from '../../schemas/errors.ts';
import type { StepResult } from '../../schemas/event.ts';
import type { Evidence } from '../../schemas/evidence.ts';
import type { Issue } from '../../schemas/issue.ts';
import type { Repository } from '../../schemas/repository.ts';
import type { Settings } from '../../schemas/settings.ts';
import type { Workflow } from '../../schemas/workflows.ts';
import type { PromptContext } from '../claude/prompts/prompt-context.ts';
import type { Mirror, Mirrors } from '../git/mirror.ts';
import type { GitHubApp } from '../github/app.ts';
import { submoduleToken } from '../github/tokens.ts';
import type { IssueView } from '../render/view.ts';
import type { Secrets } from '../settings/secrets.ts';
import type { Store } from '../store/store.ts';
import type { HostContext, StepContext } from './steps/step-context.ts';

/** What every job and action may use. */
export interface Services {
  settings: Settings;
  secrets: Secrets;
  log: Logger;
  store: Store;
  mirrors: Mirrors;
  /** Null without App credentials. */
  github: GitHubApp | null;
  /** The built-in workflows build on the engine, so it is handed them. */
  workflows: {
    plan(context: HostContext, workflow: Workflow, promptContext: PromptContext, commit: string): Promise<StepResult>;
    changes(workflow: Workflow | null): 'nothing' | 'prose' | 'code';
    judge(context: StepContext, head: string, evidence: Evidence, task?: string): Promise<Evidence>;
    file(context: StepContext): Promise<StepResult>;
    render(issue: Issue): Promise<IssueView['workflowReport']>;
  };
  /** The Probot app's part in a job. It is handed in, because it uses the commands, which use the engine. */
  handlers?: {
    processDeliveries(services: Services, partitionKey: string): Promise<void>;
    reconcile(services: Services): Promise<void>;
  };
  /** Whether this process takes an issue's jobs. Only a job is told. */
  attends?(issueId: string): boolean;
  /** Aborts when this process stops taking jobs, so that one that merely waits can finish. Only a job is told. */
  draining?: AbortSignal;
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
    tokenFor: async (url) => submoduleToken(await appOf(services).asApp(), appOf(services).client(repository), url),
    defaultBranch: repository.defaultBranch,
  });
}

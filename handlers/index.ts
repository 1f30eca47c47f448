import { createEventHandler } from '@octokit/webhooks';
import type { Services } from '../src/engine/services.ts';
import { handleChecks } from './checks.ts';
import { handleComments } from './comments.ts';
import { type Emitter, Inbox } from './inbox.ts';
import { handleInstallations } from './installations.ts';
import { handleIssues } from './issues.ts';
import { handlePulls } from './pulls.ts';
import { handlePushes } from './pushes.ts';

/**
 * The handlers, on the emitter that Probot is built on. Probot's own would make a GitHub client for each delivery,
 * which takes longer than ignoring one and which no handler uses.
 */
export function createHandlers(appId: number, services: Services): Emitter {
  const app = createEventHandler({});
  const inbox = new Inbox(app, services);
  handleIssues(inbox);
  handleComments(inbox);
  handlePulls(inbox);
  handlePushes(inbox);
  handleChecks(inbox, appId);
  handleInstallations(inbox);
  return app;
}

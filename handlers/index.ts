import type { Probot } from 'probot';
import type { Services } from '../src/jobs/services.ts';
import { handleChecks } from './checks.ts';
import { handleComments } from './comments.ts';
import { Inbox } from './inbox.ts';
import { handleInstallations } from './installations.ts';
import { handleIssues } from './issues.ts';
import { handlePulls } from './pulls.ts';
import { handlePushes } from './pushes.ts';

export function registerHandlers(app: Probot, appId: number, services: Services): void {
  const inbox = new Inbox(app, services);
  handleIssues(inbox);
  handleComments(inbox);
  handlePulls(inbox);
  handlePushes(inbox);
  handleChecks(inbox, appId);
  handleInstallations(inbox);
}

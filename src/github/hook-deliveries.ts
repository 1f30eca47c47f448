import type { ProbotOctokit } from 'probot';
import { FULL_PAGE } from './client.ts';

interface Attempt {
  /** As text, because these ids are past the integers that a number holds exactly. */
  id: string;
  /** The same for a delivery and its redeliveries. */
  guid: string;
  succeeded: boolean;
}

/** GitHub's attempts to reach the App's webhook since a given time, newest first. */
export async function listHookDeliveries(app: ProbotOctokit, since: number): Promise<Attempt[]> {
  const attempts: Attempt[] = [];
  for await (const page of app.paginate.iterator(app.rest.apps.listWebhookDeliveries, FULL_PAGE)) {
    for (const { id, guid, status_code: status, delivered_at: at } of page.data) {
      if (Date.parse(at) < since) return attempts;
      attempts.push({ id: String(id), guid, succeeded: status >= 200 && status < 400 });
    }
  }
  return attempts;
}

export async function redeliver(app: ProbotOctokit, id: string): Promise<void> {
  await app.request(`POST /app/hook/deliveries/${id}/attempts`);
}

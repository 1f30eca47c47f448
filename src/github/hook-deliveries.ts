import type { ProbotOctokit } from 'probot';
import { FULL_PAGE } from './client.ts';
import { unlessGone } from './refusals.ts';

interface Attempt {
  /** As text, because these ids are past the integers that a number holds exactly. */
  id: string;
  /** The same for a delivery and its redeliveries. */
  guid: string;
  event: string;
  repositoryId: number | null;
  /** 0 where no answer came. */
  status: number;
  succeeded: boolean;
}

/** GitHub's attempts to reach the App's webhook since a given time, newest first. */
export async function listHookDeliveries(
  app: ProbotOctokit,
  since: number,
  most = Number.POSITIVE_INFINITY,
): Promise<Attempt[]> {
  const attempts: Attempt[] = [];
  for await (const page of app.paginate.iterator(app.rest.apps.listWebhookDeliveries, FULL_PAGE)) {
    for (const { id, guid, event, repository_id, status_code: status, delivered_at: at } of page.data) {
      if (Date.parse(at) < since || attempts.length === most) return attempts;
      attempts.push({
        id: String(id),
        guid,
        event,
        repositoryId: repository_id === null ? null : Number(repository_id),
        status,
        succeeded: status >= 200 && status < 400,
      });
    }
  }
  return attempts;
}

export async function redeliver(app: ProbotOctokit, id: string): Promise<void> {
  await app.request(`POST /app/hook/deliveries/${id}/attempts`);
}

/** Null for an App that has no webhook. */
export async function fetchWebhookUrl(app: ProbotOctokit): Promise<string | null> {
  return (await unlessGone(app.rest.apps.getWebhookConfigForApp()))?.data.url || null;
}

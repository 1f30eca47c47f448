import type { Publication } from '../../schemas/execution.ts';
import type { TrainCheckRun } from '../render/train-check.ts';
import { FULL_PAGE, type RepositoryClient } from './client.ts';

export const CHECK_NAME = 'Swell';

/** A check run's `external_id`. The time tells apart the publications of work that was begun anew. */
export function checkKey(issueId: string, { serial, at }: Publication): string {
  return `${issueId}/${serial}/${at}`;
}

export function issueOfCheck(key: string): string | null {
  return key.split('/')[0] || null;
}

/**
 * Makes the latest check run of a key say this. One that is pending is completed in place. A completed one cannot be
 * made pending again, so a new run follows it.
 */
export async function ensureCheckRun(
  client: RepositoryClient,
  commit: string,
  key: string,
  run: TrainCheckRun,
  detailsUrl?: string,
): Promise<void> {
  const { octokit, repo, appId } = client;
  const { conclusion, actions, ...output } = run;
  const ours = { ...repo, ...FULL_PAGE, ref: commit, check_name: CHECK_NAME, app_id: appId, filter: 'all' as const };
  const made = (await octokit.paginate(octokit.rest.checks.listForRef, ours)).filter(
    (each) => each.external_id === key,
  );
  const [latest] = made.sort((one, other) => other.id - one.id);
  if (latest?.conclusion === conclusion && latest.output.summary === output.summary) return;

  const state = conclusion ? { status: 'completed' as const, conclusion } : { status: 'in_progress' as const };
  const fields = { ...repo, ...state, output, actions, ...(detailsUrl && { details_url: detailsUrl }) };
  if (latest && latest.status !== 'completed') await octokit.rest.checks.update({ ...fields, check_run_id: latest.id });
  else await octokit.rest.checks.create({ ...fields, name: CHECK_NAME, head_sha: commit, external_id: key });
}

import type { Publication } from '../../schemas/execution.ts';
import type { CheckRun } from '../render/check-run.ts';
import { FULL_PAGE, findOrCreate, type RepositoryClient } from './client.ts';

export const CHECK_NAME = 'Swell';

/** A check run's `external_id`. The time tells apart the publications of work that was begun anew. */
export function checkKey(issueId: string, { serial, at }: Publication): string {
  return `${issueId}/${serial}/${at}`;
}

export function issueOfCheck(key: string): string | null {
  return key.split('/')[0] || null;
}

/** Posts a completed check run, once for each key. */
export async function ensureCheckRun(
  client: RepositoryClient,
  commit: string,
  key: string,
  run: CheckRun,
): Promise<void> {
  const { octokit, repo, appId } = client;
  const { conclusion, actions, ...output } = run;
  const ours = { ...repo, ...FULL_PAGE, ref: commit, check_name: CHECK_NAME, app_id: appId, filter: 'all' as const };
  await findOrCreate<unknown>(
    async () => (await octokit.paginate(octokit.rest.checks.listForRef, ours)).find((made) => made.external_id === key),
    () =>
      octokit.rest.checks.create({
        ...repo,
        name: CHECK_NAME,
        head_sha: commit,
        external_id: key,
        status: 'completed',
        conclusion,
        output,
        actions,
      }),
  );
}

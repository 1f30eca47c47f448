import { z } from 'zod';
import { type Api, FULL_PAGE } from './client.ts';
import { hasStatus, unlessGone } from './refusals.ts';

const SEARCHED_PAGES = 5;

export interface GitHubIssue {
  number: number;
  url: string;
  title: string;
  body: string;
  author: string;
  labels: string[];
  open: boolean;
}

/** Null when it was deleted or has moved to another repository. */
export async function readIssue({ octokit, repo }: Api, number: number): Promise<GitHubIssue | null> {
  const data = (await unlessGone(octokit.rest.issues.get({ ...repo, issue_number: number })))?.data;
  if (data?.number !== number) return null;
  return {
    number,
    url: data.html_url,
    title: data.title,
    body: data.body ?? '',
    author: data.user?.login ?? 'ghost',
    labels: data.labels.flatMap((label) => (typeof label === 'string' ? label : (label.name ?? []))),
    open: data.state === 'open',
  };
}

export async function isIssueOpen(api: Api, number: number): Promise<boolean> {
  return (await readIssue(api, number))?.open ?? false;
}

export async function closeIssue({ octokit, repo }: Api, number: number): Promise<void> {
  await octokit.rest.issues.update({ ...repo, issue_number: number, state: 'closed', state_reason: 'completed' });
}

/** The issues of the same repository that block this one. None on a GitHub without issue dependencies. */
export async function listBlockers({ octokit, repo }: Api, number: number): Promise<number[]> {
  const rows = await unlessGone(
    octokit.paginate(octokit.rest.issues.listDependenciesBlockedBy, { ...repo, ...FULL_PAGE, issue_number: number }),
  );
  const home = `/repos/${repo.owner}/${repo.repo}`.toLowerCase();
  return (rows ?? []).filter((row) => row.repository_url.toLowerCase().endsWith(home)).map((row) => row.number);
}

/** The newest few hundred, which is where a duplicate is likely to be. */
export async function listOpenIssues({
  octokit,
  repo,
}: Api): Promise<{ number: number; title: string; body: string }[]> {
  let pages = 0;
  const rows = await octokit.paginate(octokit.rest.issues.listForRepo, { ...repo, ...FULL_PAGE }, ({ data }, done) => {
    if (++pages === SEARCHED_PAGES) done();
    return data;
  });
  return rows
    .filter((row) => !row.pull_request)
    .map(({ number, title, body }) => ({ number, title, body: body ?? '' }));
}

const BlockerEvent = z.object({
  id: z.number(),
  event: z.enum(['blocked_by_added', 'blocked_by_removed']),
  actor: z.looseObject({ login: z.string() }),
  issue: z.object({ number: z.int(), repository_url: z.string() }),
  blocked_by: z.object({ number: z.int(), repository: z.object({ url: z.string() }) }),
});

/** The "blocked by" links that were added or removed since a time, oldest first. They need not count as updates of an issue. */
export async function listBlockerEvents(
  { octokit, repo }: Api,
  since: number,
): Promise<z.infer<typeof BlockerEvent>[]> {
  const recent = await octokit.paginate(
    octokit.rest.issues.listEventsForRepo,
    { ...repo, ...FULL_PAGE },
    ({ data }, done) => {
      // GitHub lists them newest first.
      const newer = data.filter(({ created_at }) => Date.parse(created_at) >= since);
      if (newer.length < data.length) done();
      return newer;
    },
  );
  return recent.reverse().flatMap((row) => BlockerEvent.safeParse(row).data ?? []);
}

export interface HistoryEvent {
  id: number;
  event: string;
  actor: { login: string; type?: string };
  label: string;
  /** Of a "blocked by" link that was added or removed. */
  blocker: number | null;
  at: number;
}

/** The history of an issue or a pull request, oldest first. It alone says who added a label or changed a base. */
export async function listEvents({ octokit, repo }: Api, number: number): Promise<HistoryEvent[]> {
  const rows = await octokit.paginate(octokit.rest.issues.listEvents, { ...repo, ...FULL_PAGE, issue_number: number });
  return rows.map((row) => ({
    id: row.id,
    event: row.event,
    actor: row.actor ?? { login: 'ghost' },
    label: 'label' in row ? row.label.name : '',
    blocker: BlockerEvent.pick({ blocked_by: true }).safeParse(row).data?.blocked_by.number ?? null,
    at: Date.parse(row.created_at),
  }));
}

/** Leaves a label that exists as the repository has it. */
export async function ensureLabel(
  { octokit, repo }: Api,
  label: { name: string; color: string; description: string },
): Promise<void> {
  if (await unlessGone(octokit.rest.issues.getLabel({ ...repo, name: label.name }))) return;
  try {
    await octokit.rest.issues.createLabel({ ...repo, ...label });
  } catch (error) {
    // Another issue's report was first.
    if (!hasStatus(error, 422)) throw error;
  }
}

export async function addLabel({ octokit, repo }: Api, number: number, name: string): Promise<void> {
  await octokit.rest.issues.addLabels({ ...repo, issue_number: number, labels: [name] });
}

export async function removeLabel({ octokit, repo }: Api, number: number, name: string): Promise<void> {
  await unlessGone(octokit.rest.issues.removeLabel({ ...repo, issue_number: number, name }));
}

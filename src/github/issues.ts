import { type Api, FULL_PAGE } from './client.ts';
import { unlessGone } from './errors.ts';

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

export async function addLabel({ octokit, repo }: Api, number: number, name: string): Promise<void> {
  await octokit.rest.issues.addLabels({ ...repo, issue_number: number, labels: [name] });
}

export async function removeLabel({ octokit, repo }: Api, number: number, name: string): Promise<void> {
  await unlessGone(octokit.rest.issues.removeLabel({ ...repo, issue_number: number, name }));
}

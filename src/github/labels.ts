import type { Api } from './client.ts';
import { hasStatus, unlessGone } from './refusals.ts';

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

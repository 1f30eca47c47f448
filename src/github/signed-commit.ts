import { InputError } from '../../schemas/errors.ts';
import type { Api } from './client.ts';

/** GitHub signs a commit only when the App names no author or committer. The tree must be on GitHub already. */
export async function createSignedCommit(
  { octokit, repo }: Api,
  { tree, parents, message }: { tree: string; parents: string[]; message: string },
): Promise<string> {
  const { data } = await octokit.rest.git.createCommit({ ...repo, tree, parents, message });
  if (!data.verification.verified) {
    throw new InputError(
      `GitHub did not sign the commit (${data.verification.reason}). Have web commit signing turned on for this server, or do without: set \`commit.sign: false\` in .github/swell.yml, and lift any rule that requires signatures.`,
    );
  }
  return data.sha;
}

import type { Policy } from '../../schemas/config.ts';
import type { Flag } from '../../schemas/evidence.ts';
import { matching } from '../domain/path-matcher.ts';
import { changedLines } from '../git/changed-lines.ts';
import type { Mirror } from '../git/mirror.ts';
import { editedDefinitions } from './check-definitions.ts';
import { weakenedTests } from './weakened-tests.ts';

interface Change {
  mirror: Mirror;
  policy: Policy;
  base: string;
  head: string;
}

/** Changes that could make the checks pass without making the code right. Details quote the change, unredacted. */
export async function findFlags({ mirror, policy, base, head }: Change): Promise<Flag[]> {
  const [changed, lines] = await Promise.all([mirror.changedFiles(base, head), changedLines(mirror, base, head)]);
  if (changed.length === 0) return [];
  return [
    ...weakenedTests(changed, lines, matching(policy.config.tests)),
    ...(await editedDefinitions({ mirror, commands: policy.commands, base, head, lines })),
  ];
}

import type { Failure } from '../../../schemas/evidence.ts';
import type { CheckContext } from '../../environment/check-context.ts';
import { collectEvidence } from '../../verify/collect-evidence.ts';

export async function findRegressions(
  context: CheckContext,
  commits: { base: string; head: string },
): Promise<{ failures: Failure[] }> {
  return collectEvidence(context, { ...commits, tasks: [], redGreen: false, final: false } as never);
}

export function isLockFile(_path: string): boolean {
  return false;
}

export async function regenerateLockFiles(_context: CheckContext, _files: object): Promise<string | null> {
  return null;
}

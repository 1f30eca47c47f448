import type { CheckResult, RedGreen } from '../../schemas/evidence.ts';
import { matching } from '../domain/path-matcher.ts';
import type { CheckContext } from '../environment/check-context.ts';
import { isManifest } from '../environment/project-files.ts';
import { CheckRunner } from './check-runner.ts';

const PROSE = /\.(md|mdx|rst|adoc)$|(^|\/)(LICENSE|CHANGELOG|README)[^/]*$/i;

interface Proof {
  base: string;
  head: string;
  /** The check named `test`, as it went on the head. */
  check: CheckResult | undefined;
  onBase: CheckRunner;
}

/** Whether the changed tests fail without the changed code. Null unless there are both, and a `test` check. */
export async function proveRedGreen(
  context: CheckContext,
  { base, head, check, onBase }: Proof,
): Promise<RedGreen | null> {
  const { mirror, policy } = context;
  const isTest = matching(policy.config.tests);
  const changed = await mirror.changedFiles(base, head);
  const tests = changed.filter(({ path, status }) => isTest(path) && status !== 'deleted').map(({ path }) => path);
  // Manifests go with the tests: to fail for want of a new test library would prove nothing.
  const taken = changed.map(({ path }) => path).filter((path) => isTest(path) || isManifest(path) || PROSE.test(path));
  if (!check || tests.length === 0 || taken.length === changed.length) return null;
  if (check.outcome !== 'passed' || check.flaky) return { outcome: 'inconclusive', tests };

  const commit = await mirror.wrapTree(await mirror.withPaths(base, head, taken), [base]);
  const withoutCode = new CheckRunner(context, { commit, base });
  try {
    if ((await withoutCode.ready()).setupFailure) return { outcome: 'inconclusive', tests };
    const { passed, timedOut } = await withoutCode.run(check.command);
    if (passed) return { outcome: 'not-proved', tests };
    // Where the base fails by itself, the new tests need not be the cause.
    return { outcome: !timedOut && (await onBase.passes(check.command)) ? 'proved' : 'inconclusive', tests };
  } finally {
    await withoutCode.close();
  }
}

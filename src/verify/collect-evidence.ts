import type { CheckResult, CriterionResult, Evidence, Failure, Flag, Outcome } from '../../schemas/evidence.ts';
import type { Task } from '../../schemas/plan.ts';
import type { CheckContext } from '../environment/check-context.ts';
import { excerpt } from '../environment/run-in-workspace.ts';
import { findAnnotations } from './annotations.ts';
import { CheckRunner, type Verdict } from './check-runner.ts';
import { findFlags } from './flags.ts';
import { proveRedGreen } from './red-green.ts';

const DETAIL_CHARS = 400;

interface Subject {
  base: string;
  head: string;
  tasks: Task[];
  redGreen: boolean;
}

type Findings = Pick<Evidence, 'checks' | 'criteria' | 'failures'>;

/** What Swell itself observes about `head`, in a checkout that holds nothing but the commit and setup's output. */
export async function collectEvidence(context: CheckContext, subject: Subject): Promise<Evidence> {
  const { mirror, policy } = context;
  const { base, head } = subject;
  const [tree, baseTree, flags] = await Promise.all([
    mirror.treeOf(head),
    mirror.treeOf(base),
    findFlags({ mirror, policy, base, head }),
  ]);
  const onHead = new CheckRunner(context, { commit: head, base });
  const onBase = tree === baseTree ? onHead : new CheckRunner(context, { commit: base, base });
  try {
    const findings = await examine(context, subject, onHead, onBase);
    const check = findings.checks.find(({ name }) => name === 'test');
    return {
      tree,
      ...findings,
      flags: flags.map((flag) => redactFlag(context, flag)),
      redGreen: subject.redGreen ? await proveRedGreen(context, { base, head, check, onBase }) : null,
      refusedHosts: [...onHead.refusedHosts].sort(),
    };
  } finally {
    await Promise.all([onHead.close(), onBase === onHead || onBase.close()]);
  }
}

async function examine(
  context: CheckContext,
  { head, tasks }: Subject,
  onHead: CheckRunner,
  onBase: CheckRunner,
): Promise<Findings> {
  const { setup, checks } = context.policy.commands;
  const criteria = tasks.flatMap((task) =>
    task.criteria.map(
      ({ text, command = null }): CriterionResult => ({
        task: task.id,
        text,
        command,
        outcome: 'unverified',
        judge: 'nobody',
        evidence: '',
      }),
    ),
  );
  const findings: Findings = { checks: [], criteria, failures: [] };
  if (checks.length === 0 && criteria.every(({ command }) => command === null)) return findings;

  const { setupFailure } = await onHead.ready();
  if (setupFailure) {
    const outcome = (await onBase.ready()).setupFailure ? 'preexisting' : 'failed';
    findings.checks.push({ ...blank('setup', setup ?? '', outcome), log: setupFailure.log });
    if (outcome === 'failed') {
      findings.checks.push(...checks.map(({ name, command }) => blank(name, command, 'unverified')));
      return { ...findings, failures: [setupFailure] };
    }
  }

  // One failing command is one gap, however many checks and criteria name it.
  const failures = new Map<string, Failure>();
  const addFailure = (item: string, command: string, { ending, output }: Verdict): void => {
    const expected = `${command} exits with 0`;
    if (!failures.has(command)) failures.set(command, { item, expected, actual: ending, log: excerpt(output) });
  };
  for (const { name, command } of checks) {
    const verdict = await onHead.run(command);
    const { passed, flaky, seconds, output } = verdict;
    const outcome = passed ? 'passed' : (await onBase.passes(command)) ? 'failed' : 'preexisting';
    const paths = passed ? [] : (await context.mirror.listFiles(head)).map(({ path }) => path);
    const annotations = passed ? [] : findAnnotations(output, paths);
    findings.checks.push({ name, command, outcome, flaky, seconds, log: excerpt(output), annotations });
    if (outcome === 'failed') addFailure(`check ${name}`, command, verdict);
  }
  for (const [index, criterion] of criteria.entries()) {
    if (criterion.command === null) continue;
    const verdict = await onHead.run(criterion.command);
    const evidence = `${verdict.ending}${verdict.flaky ? ', but only on a second try' : ''}`;
    criteria[index] = { ...criterion, outcome: verdict.passed ? 'passed' : 'failed', judge: 'command', evidence };
    const name = `${criterion.task}: ${criterion.text}`;
    if (!verdict.passed) addFailure(name, criterion.command, verdict);
    // Only a check can be marked flaky, and a second try must not go unmarked.
    if (verdict.flaky && !findings.checks.some(({ command }) => command === criterion.command)) {
      const { seconds, output } = verdict;
      findings.checks.push({ ...blank(name, criterion.command, 'passed'), flaky: true, seconds, log: excerpt(output) });
    }
  }
  return { ...findings, failures: [...failures.values()] };
}

function blank(name: string, command: string, outcome: Outcome): CheckResult {
  return { name, command, outcome, flaky: false, seconds: 0, log: '', annotations: [] };
}

function redactFlag({ secrets }: CheckContext, flag: Flag): Flag {
  const detail = Array.from(secrets.redact(flag.detail.replaceAll('\0', ''))).slice(0, DETAIL_CHARS);
  return { ...flag, path: secrets.redact(flag.path), detail: detail.join('') };
}

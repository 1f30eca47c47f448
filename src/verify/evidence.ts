import type { CheckResult, CriterionResult, Evidence, Flag, Gap, Outcome } from '../../schemas/evidence.ts';
import type { Task } from '../../schemas/plan.ts';
import { findAnnotations } from './annotations.ts';
import type { Bench } from './bench.ts';
import { excerpt } from './command.ts';
import { findFlags } from './flags.ts';
import { proveRedGreen } from './red-green.ts';
import { Trial, type Verdict } from './trial.ts';

const DETAIL_CHARS = 400;

interface Subject {
  base: string;
  head: string;
  tasks: Task[];
  redGreen: boolean;
}

type Findings = Pick<Evidence, 'checks' | 'criteria' | 'gaps'>;

/** What Swell itself observes about `head`, in a checkout that holds nothing but the commit and setup's output. */
export async function collectEvidence(bench: Bench, subject: Subject): Promise<Evidence> {
  const { mirror, policy } = bench;
  const { base, head } = subject;
  const [tree, baseTree, flags] = await Promise.all([
    mirror.treeOf(head),
    mirror.treeOf(base),
    findFlags({ mirror, policy, base, head }),
  ]);
  const onHead = new Trial(bench, { commit: head, base });
  const onBase = tree === baseTree ? onHead : new Trial(bench, { commit: base, base });
  try {
    const findings = await examine(bench, subject, onHead, onBase);
    const check = findings.checks.find(({ name }) => name === 'test');
    return {
      tree,
      ...findings,
      flags: flags.map((flag) => redactFlag(bench, flag)),
      redGreen: subject.redGreen ? await proveRedGreen(bench, { base, head, check, onBase }) : null,
      refusedHosts: [...onHead.refusedHosts].sort(),
    };
  } finally {
    await Promise.all([onHead.close(), onBase === onHead || onBase.close()]);
  }
}

async function examine(bench: Bench, { head, tasks }: Subject, onHead: Trial, onBase: Trial): Promise<Findings> {
  const { setup, checks } = bench.policy.commands;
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
  const findings: Findings = { checks: [], criteria, gaps: [] };
  if (checks.length === 0 && criteria.every(({ command }) => command === null)) return findings;

  const { setupGap } = await onHead.ready();
  if (setupGap) {
    const outcome = (await onBase.ready()).setupGap ? 'preexisting' : 'failed';
    findings.checks.push({ ...blank('setup', setup ?? '', outcome), log: setupGap.log });
    if (outcome === 'failed') {
      findings.checks.push(...checks.map(({ name, command }) => blank(name, command, 'unverified')));
      return { ...findings, gaps: [setupGap] };
    }
  }

  // One failing command is one gap, however many checks and criteria name it.
  const gaps = new Map<string, Gap>();
  const addGap = (item: string, command: string, { ending, output }: Verdict): void => {
    const expected = `${command} exits with 0`;
    if (!gaps.has(command)) gaps.set(command, { item, expected, actual: ending, log: excerpt(output) });
  };
  for (const { name, command } of checks) {
    const verdict = await onHead.run(command);
    const { passed, flaky, seconds, output } = verdict;
    const outcome = passed ? 'passed' : (await onBase.passes(command)) ? 'failed' : 'preexisting';
    const paths = passed ? [] : (await bench.mirror.listFiles(head)).map(({ path }) => path);
    const annotations = passed ? [] : findAnnotations(output, paths);
    findings.checks.push({ name, command, outcome, flaky, seconds, log: excerpt(output), annotations });
    if (outcome === 'failed') addGap(`check ${name}`, command, verdict);
  }
  for (const [index, criterion] of criteria.entries()) {
    if (criterion.command === null) continue;
    const verdict = await onHead.run(criterion.command);
    const evidence = `${verdict.ending}${verdict.flaky ? ', but only on a second try' : ''}`;
    criteria[index] = { ...criterion, outcome: verdict.passed ? 'passed' : 'failed', judge: 'command', evidence };
    const name = `${criterion.task}: ${criterion.text}`;
    if (!verdict.passed) addGap(name, criterion.command, verdict);
    // Only a check can be marked flaky, and a second try must not go unmarked.
    if (verdict.flaky && !findings.checks.some(({ command }) => command === criterion.command)) {
      const { seconds, output } = verdict;
      findings.checks.push({ ...blank(name, criterion.command, 'passed'), flaky: true, seconds, log: excerpt(output) });
    }
  }
  return { ...findings, gaps: [...gaps.values()] };
}

function blank(name: string, command: string, outcome: Outcome): CheckResult {
  return { name, command, outcome, flaky: false, seconds: 0, log: '', annotations: [] };
}

function redactFlag({ secrets }: Bench, flag: Flag): Flag {
  const detail = Array.from(secrets.redact(flag.detail.replaceAll('\0', ''))).slice(0, DETAIL_CHARS);
  return { ...flag, path: secrets.redact(flag.path), detail: detail.join('') };
}

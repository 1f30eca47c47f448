import { posix } from 'node:path';
import type { Check } from '../../schemas/config.ts';
import type { CheckResult, Evidence, Flag } from '../../schemas/evidence.ts';
import type { Task } from '../../schemas/plan.ts';
import type { TestResult } from '../../schemas/test-results.ts';
import { fromRoot, matching } from '../domain/path-matcher.ts';
import type { CheckContext } from '../environment/check-context.ts';
import { parsePackageJson, readText } from '../environment/project-files.ts';
import { type ChangeParts, editedOldTests, isProse, oldTestsCommit, readChange, redCommit } from './change-parts.ts';
import { judgeCoverage } from './changed-coverage.ts';
import { type ComparedCheck, checkFlags, checkResult, judgeCriteria, summariseTests } from './check-outcomes.ts';
import { type Command, plainCommand } from './check-runner.ts';
import { skippedAfterFailure } from './command-chain.ts';
import { type CommandResult, isClean } from './command-result.ts';
import { compareResults, regression } from './compare-results.ts';
import { type Allowance, judgeFiles, judgeOldTests, type OldTestFindings } from './old-tests.ts';
import { type Probe, proofExemption, proofRemarks, proveRedGreen } from './red-green.ts';
import { checksFor, confirmedRuns } from './regressions.ts';
import { RememberedRuns, type Run, resultOf, runRemarks } from './remembered-runs.ts';
import { newSuppressions } from './suppressions.ts';

const DETAIL_CHARS = 400;
const LISTED = 100;

interface Subject {
  base: string;
  head: string;
  /** The planned tasks whose criteria the head has to meet. */
  tasks: Task[];
  /** Every task of the approved plan, done or not. Their files excuse changes to old tests. Default: `tasks`. */
  approved?: Task[];
  /** The head is the whole change, so its proof is due. */
  final: boolean;
  afresh?: boolean;
  /** A person's own wishes or commits are part of it, so an old test that changes unplanned is only a reservation. */
  revised?: boolean;
  /** The host has cores to spare, and a sandbox that keeps two runs of one suite from each other's ports. */
  sideBySide?: boolean;
}

/** One verification: the runs that it needs, and what they are of. */
interface Job extends Subject {
  context: CheckContext;
  runs: RememberedRuns;
  change: ChangeParts;
  allowance: Allowance;
  checks: Check[];
  criteria: (Command & { text: string })[];
  /** Commits; null where that run is not needed. */
  red: string | null;
  old: string | null;
}

/** What Swell itself observes about `head`, in checkouts that hold nothing but a commit and setup's output. */
export async function collectEvidence(context: CheckContext, subject: Subject): Promise<Evidence> {
  const job = await prepare(context, subject);
  const { runs, base, head, red, old, checks, criteria } = job;
  const commands = [...checks, ...criteria];
  // The runs are remembered, so starting them early changes only when they end. Their errors recur where they are used.
  const early = Promise.allSettled(
    subject.sideBySide && commands.length > 0
      ? [
          runs.get(head, commands),
          old && runs.get(base, checks).then(() => runs.get(old, checks)),
          red && runs.get(base, checks).then(() => runs.get(red, commands)),
        ]
      : [],
  );
  try {
    return redact(context, await examine(job));
  } finally {
    await early;
  }
}

async function prepare(context: CheckContext, subject: Subject): Promise<Job> {
  const { mirror, policy } = context;
  const { base, head, tasks, approved = tasks, final, afresh, revised = false } = subject;
  const change = await readChange(context, base, head);
  const checks = checksFor(context, change.paths);
  const criteria = tasks.flatMap((task) =>
    task.criteria.flatMap(({ text, command }) => (command ? { ...plainCommand(command), text } : [])),
  );
  const planned = approved.flatMap(({ files }) => files.map(({ path }) => fromRoot(path))).filter(Boolean);
  const isPlanned = matching(planned);
  const plannedTexts: string[] = [];
  for (const path of editedOldTests(change).filter(isPlanned)) plannedTexts.push(await readText(mirror, base, path));

  // Without a plan, as on a person's pull request, only tests that come with code claim to prove anything.
  const claimsProof =
    tasks.length > 0 ? proofExemption(tasks, policy.config) === null : change.hasCode && change.tests.length > 0;
  const proves = final && claimsProof && checks.length + criteria.length > 0;
  return {
    ...{ ...subject, context, change, checks, criteria },
    runs: new RememberedRuns(context, { base, afresh, trusted: !context.stacked }),
    allowance: { isPlanned, plannedTexts, revised },
    red: proves ? await redCommit(mirror, change, { prose: planned.some((path) => !isProse(path)) }) : null,
    old: checks.length > 0 ? await oldTestsCommit(mirror, change) : null,
  };
}

async function examine(job: Job): Promise<Evidence> {
  const { context, change, tasks, checks, criteria } = job;
  const { mirror, policy } = context;
  const { onBase, onHead } = checks.length + criteria.length > 0 ? await runBothSides(job) : {};
  const compared = onBase && onHead ? checks.map((check) => compare(job, check, onBase, onHead)) : [];
  const lenient = judgeCriteria(tasks, onHead ?? null, compared, excusedTests(job, compared));
  const setup = onBase && onHead ? setupResult(job, onBase, onHead) : [];
  const broken = onHead?.setup.failure && setup[0]?.outcome === 'failed' ? [onHead.setup.failure] : [];
  const regressions = [...broken, ...new Set(compared.flatMap(({ failure }) => failure ?? []))];

  // Further runs would tell nothing about a head that has to be repaired anyway.
  const sound = onHead && !onHead.setup.failure && regressions.length + lenient.failures.length === 0 ? onHead : null;
  const byName = compared.some(({ base }) => base.report?.tests.length);
  const old = [...(sound ? await examineOldTests(job, compared) : []), judgeFiles(change, job.allowance, byName)];
  const proof = sound && job.red ? await prove(job, job.red, sound, compared) : null;
  const unproved = job.red ? { outcome: 'inconclusive' as const, tests: [] } : null;
  const redGreen = proof?.redGreen ?? unproved;
  // A change that mends nothing may have been meant to mend just the tests that still fail.
  const met = proof?.redGreen.outcome === 'not-proved' ? judgeCriteria(tasks, sound, compared, []) : lenient;
  const coverage = judgeCoverage(job, sound ? compared.map(({ head }) => head) : null, policy.config);
  const results = onHead ? [...checks, ...criteria].map((command) => resultOf(onHead, command)) : [];
  return {
    tree: await mirror.readTreeId(job.head),
    checks: [...setup, ...compared.map(checkResult)],
    criteria: met.criteria,
    failures: [...regressions, ...met.failures, ...old.flatMap(({ failures }) => failures), ...coverage.failures],
    flags: [
      ...old.flatMap(({ flags }) => flags),
      ...compared.flatMap(checkFlags),
      ...(await unreachedParts(job, compared)),
      ...met.flags,
      ...newSuppressions(change),
      ...coverage.flags,
    ],
    redGreen: redGreen && tasks.length > 0 ? { ...redGreen, required: true } : redGreen,
    exemption: proofExemption(tasks, policy.config) ?? undefined,
    refusedHosts: [...new Set([onHead?.setup, ...results].flatMap((one) => one?.refusedHosts ?? []))].sort(),
    tests: summariseTests(compared),
    intended: old.flatMap(({ intended }) => intended).slice(0, LISTED),
    coverage: coverage.coverage,
    remarks: [...(onHead ? runRemarks(onHead, checks) : []), ...skippedChecks(job), ...(proof?.remarks ?? [])],
  };
}

async function runBothSides(job: Job): Promise<{ onBase?: Run; onHead?: Run }> {
  const { runs, base, head, checks, criteria, change } = job;
  if (checks.length === 0 || (job.red === null && change.paths.every(isProse) && change.tests.length === 0)) {
    // Prose that passes has no need of a baseline, and does not wait for one.
    const onHead = await runs.get(head, [...checks, ...criteria]);
    const passes = [...checks, ...criteria].every((command) => isClean(resultOf(onHead, command)));
    if (passes) return { onBase: onHead, onHead };
  }
  // First, so that the head starts from what the base built.
  await runs.get(base, checks);
  const isSuspect = (check: Check, before: CommandResult, after: CommandResult): boolean => {
    const comparison = compareResults(before, after, (path) => change.paths.includes(path));
    const lost = [...comparison.missing, ...comparison.newlySkipped];
    const isEdited = (file: string | null): boolean => (file === null ? job.old !== null : change.paths.includes(file));
    return regression(check, after, comparison) !== null || lost.some(({ file }) => !isEdited(file));
  };
  return confirmedRuns(runs, { base, head, checks, criteria, isSuspect });
}

function compare({ change }: Job, check: Check, onBase: Run, onHead: Run): ComparedCheck {
  const [base, head] = [resultOf(onBase, check), resultOf(onHead, check)];
  const comparison = compareResults(base, head, (path) => change.paths.includes(path));
  return { check, base, head, comparison, failure: onHead.setup.failure ? null : regression(check, head, comparison) };
}

/** The base's own failures. Where no proof is due, the plan may be about those in its files, so they still count. */
function excusedTests({ final, red, allowance }: Job, compared: ComparedCheck[]): TestResult[] {
  const known = compared.flatMap(({ comparison }) => [...comparison.alreadyFailing, ...comparison.flaky]);
  return final && red === null ? known.filter(({ file }) => !file || !allowance.isPlanned(file)) : known;
}

/** A change could break such a part unseen, since it runs on neither side. */
async function unreachedParts({ context, head }: Job, compared: ComparedCheck[]): Promise<Flag[]> {
  const flags: Flag[] = [];
  for (const { check, head: result, comparison, failure } of compared) {
    if (failure || result.passed || comparison.inDoubt) continue;
    const { scripts } = parsePackageJson(await readText(context.mirror, head, posix.join(check.cwd, 'package.json')));
    const detail = skippedAfterFailure(check.command, scripts);
    if (detail) flags.push({ kind: 'unreached', path: check.name, detail });
  }
  return flags;
}

function setupResult({ context }: Job, onBase: Run, { setup: { failure, seconds } }: Run): CheckResult[] {
  if (!failure) return [];
  const setup = { name: 'setup', command: context.policy.commands.setup ?? '', flaky: false, annotations: [] };
  const result = { ...setup, seconds, log: failure.log };
  if (!onBase.setup.failure) return [{ ...result, outcome: 'failed' }];
  return [{ ...result, outcome: 'unverified', reason: `It fails on the base too (${failure.actual}).` }];
}

async function examineOldTests(job: Job, compared: ComparedCheck[]): Promise<OldTestFindings[]> {
  const { runs, change, allowance, checks, old } = job;
  const judge = (onOld: Run | null, onBase?: Run): OldTestFindings[] =>
    compared.map(({ check, base, comparison }) => {
      const sides = { base: onBase ? resultOf(onBase, check) : base, old: onOld && resultOf(onOld, check) };
      return judgeOldTests(change, allowance, { check, comparison, ...sides });
    });
  if (old === null) return judge(null);
  const onOld = await runs.get(old, checks);
  const found = judge(onOld);
  const suspects = checks.filter((check, index) => {
    const result = resultOf(onOld, check);
    return found[index]?.failures.length && !isClean(result) && result.times < 2;
  });
  if (suspects.length === 0) return found;
  return judge(await runs.again(old, checks, suspects), await runs.again(job.base, checks, suspects));
}

async function prove(
  { runs, base, checks, criteria, change }: Job,
  red: string,
  onHead: Run,
  compared: ComparedCheck[],
): Promise<{ redGreen: NonNullable<Evidence['redGreen']>; remarks: string[] }> {
  const commands = [...checks, ...criteria];
  let onRed = await runs.get(red, commands);
  if (red === base) {
    // A single failure on the base may be chance, and would pass for a proof.
    const mended = compared.filter(({ head, comparison }) => isClean(head) || comparison.newlyPassing.length > 0);
    const once = mended.filter(({ check }) => !isClean(resultOf(onRed, check)) && resultOf(onRed, check).times < 2);
    onRed = await runs.again(
      red,
      commands,
      once.map(({ check }) => check),
    );
  }
  const onBase = checks.length > 0 ? await runs.get(base, checks) : onRed;
  const probe = (label: string, command: Command, before: CommandResult | null): Probe => ({
    label,
    head: resultOf(onHead, command),
    red: resultOf(onRed, command),
    base: before,
  });
  const ofChecks = checks.map((check) => probe(`the check ${check.name}`, check, resultOf(onBase, check)));
  const ofCriteria = criteria.map((criterion) => probe(criterion.text, criterion, null));
  const probes = [...ofChecks, ...ofCriteria.filter(({ head }) => !ofChecks.some((other) => other.head === head))];
  const added = compared.flatMap(({ comparison }) => comparison.added);
  const edited = [...change.tests, ...change.inline].map(({ path }) => path);
  // As a build file does that lists the new source files.
  const setupNeedsCode = change.created.some((path) => onRed.setup.failure?.log.includes(posix.basename(path)));
  const inseparable = added.filter(
    ({ file }) => setupNeedsCode || (file?.endsWith('.rs') && change.created.includes(file)),
  );
  const redGreen = proveRedGreen(probes, { added, inseparable, edited });
  return { redGreen, remarks: inseparable.length > 0 ? [] : proofRemarks(probes, added) };
}

function skippedChecks({ context, checks }: Job): string[] {
  const names = context.policy.commands.checks.filter((check) => !checks.includes(check)).map(({ name }) => name);
  return names.length > 0 ? [`The change touches none of the paths of these checks: ${names.join(', ')}.`] : [];
}

/** Details quote the change, which a person's push may have given a secret. */
function redact({ secrets }: CheckContext, evidence: Evidence): Evidence {
  const clean = secrets.redactAll(evidence);
  const shorten = (flag: Flag): Flag => ({
    ...flag,
    detail: Array.from(flag.detail.replaceAll('\0', '')).slice(0, DETAIL_CHARS).join(''),
  });
  return { ...clean, flags: clean.flags.map(shorten) };
}

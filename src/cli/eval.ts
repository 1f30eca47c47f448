import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { InputError } from '../../schemas/errors.ts';
import type { EvalCase } from '../../schemas/eval.ts';
import { LIMITS } from '../../schemas/limits.ts';
import type { Settings } from '../../schemas/settings.ts';
import { diskSource } from '../commands/local-files.ts';
import { EXIT } from '../commands/terminal.ts';
import { readPolicy } from '../engine/policy.ts';
import { findLocalRepository } from '../git/local-repository.ts';
import { Mirrors } from '../git/mirror.ts';
import { type HostPool, openHostPool } from '../host/pool.ts';
import { readEvalCases } from '../plan-files/read.ts';
import { obstacleOf } from '../render/terminal-run.ts';
import { dollars, table } from '../render/terminal-table.ts';
import { verdictOf } from '../render/verdict.ts';
import { createLogger } from '../settings/logger.ts';
import { readSettings, secretsOf } from '../settings/read.ts';
import { caseRepository } from './eval/case-repository.ts';
import { type Grader, passesHiddenTest } from './eval/hidden-test.ts';
import { type CaseResult, type Score, scoreOf } from './eval/score.ts';
import { follow } from './follow.ts';
import { snapshotOf } from './run-command.ts';
import { type Session, withSession } from './session.ts';

interface Evaluation {
  session: Session;
  settings: Settings;
  pool: HostPool;
}

async function readCases(path: string): Promise<EvalCase[]> {
  const source = diskSource();
  if ((await source.kind(path)) !== 'file')
    throw new InputError(`${path} is not a file. Give the YAML or JSON file of cases.`);
  const bytes = await source.read(path, 10 * LIMITS.planBytes);
  return readEvalCases(bytes, path, (warning) => process.stderr.write(`Warning: ${warning}\n`));
}

async function withGrader<T>(
  { settings, pool }: Evaluation,
  path: string,
  use: (grader: Grader) => Promise<T>,
): Promise<T> {
  const secrets = secretsOf(settings);
  const repository = await findLocalRepository(path, settings.systemEnv);
  const mirror = await new Mirrors({ ...settings, secrets }).open(`${repository.id}-grader`, {
    url: path,
    token: async () => null,
  });
  try {
    return await use({ pool, mirror, secrets, policy: await readPolicy(mirror, repository) });
  } finally {
    await rm(mirror.path, { recursive: true, force: true });
  }
}

/** A test that passes without any change would count doing nothing as a solution. */
async function requireFailingBase(evaluation: Evaluation, evalCase: EvalCase, repo: string): Promise<void> {
  if (await withGrader(evaluation, repo, (grader) => passesHiddenTest(grader, evalCase, grader.policy.commit))) {
    throw new InputError(
      `Case ${evalCase.id}: its hidden test already passes on the base, so it cannot tell a fix. Correct \`base\`, \`test\` or \`files\`.`,
    );
  }
}

async function runCase(evaluation: Evaluation, evalCase: EvalCase, repo: string): Promise<CaseResult> {
  const { session } = evaluation;
  const started = performance.now();
  const { id } = await session.client.call('run.start', { repo, snapshot: snapshotOf(evalCase.issue), auto: true });
  const { issue, spend } = await follow(session, id, { prompts: false });
  // A case that Swell was not allowed to finish says nothing about what it can solve.
  if (issue.suspension?.cause === 'model') throw new InputError(issue.suspension.reason);
  const seconds = Math.round((performance.now() - started) / 100) / 10;
  const { policy } = issue;
  const publication = issue.execution?.publication;
  const solved = await withGrader(evaluation, repo, async (grader) => {
    const head = policy && publication && issue.branch && (await grader.mirror.fetchBranch(issue.branch));
    return head ? passesHiddenTest({ ...grader, policy }, evalCase, head) : false;
  });
  return {
    id: evalCase.id,
    issue: id,
    status: issue.state,
    verdict: publication ? verdictOf(publication.evidence, publication.missing).verdict : null,
    solved,
    cost_usd: Number(spend.totalUsd.toFixed(6)),
    seconds,
    error: obstacleOf(issue),
  };
}

function scoreText(score: Score): string {
  const percent = (rate: number | null): string => (rate === null ? '' : ` (${Math.round(rate * 100)}%)`);
  const rows = score.cases.map(({ id, status, verdict, solved, cost_usd, seconds }) => {
    return [id, status, verdict ?? 'none', solved ? 'passed' : 'failed', dollars(cost_usd), `${seconds} s`];
  });
  return [
    '',
    table(['Case', 'State', 'Verdict', 'Hidden test', 'Cost', 'Time'], rows),
    '',
    `Solved: ${score.solved} of ${score.cases.length}${percent(score.solved_rate)}`,
    `Green checks that the hidden tests contradict: ${score.false_green} of ${score.green}${percent(score.false_green_rate)}`,
    `Cost: ${dollars(score.cost_usd)}. Time: ${Math.round(score.seconds)} s.`,
  ].join('\n');
}

/** Runs the real pipeline on each case, and holds Swell's verdict against a test that it never saw. */
export async function evaluate(path: string, options: { repo: string; json?: boolean }): Promise<number> {
  const cases = await readCases(path);
  const settings = readSettings();
  const source = await findLocalRepository(options.repo, settings.systemEnv);
  const hidden = [resolve(path)];
  return withSession({ json: options.json, local: true, hidden }, async (session) => {
    const log = createLogger({ level: 'error', secrets: secretsOf(settings) });
    const pool = await openHostPool({ settings, sandbox: settings.sandbox ?? 'auto', log });
    await mkdir(settings.dataDir, { recursive: true, mode: 0o700 });
    const folder = await mkdtemp(join(settings.dataDir, 'eval-'));
    try {
      const repo = (index: number): string => join(folder, String(index));
      // All of them first, so that a wrong case is found before anything is spent.
      for (const [index, each] of cases.entries()) await caseRepository(settings, source.path, each, repo(index));
      for (const [index, each] of cases.entries())
        await requireFailingBase({ session, settings, pool }, each, repo(index));
      const results: CaseResult[] = [];
      for (const [index, each] of cases.entries()) {
        session.terminal.say(`Case ${each.id} (${index + 1} of ${cases.length})`);
        results.push(await runCase({ session, settings, pool }, each, repo(index)));
      }
      const score = scoreOf(results);
      session.terminal.result(score, scoreText(score));
      return EXIT.done;
    } finally {
      await pool.close();
      await rm(folder, { recursive: true, force: true });
    }
  });
}

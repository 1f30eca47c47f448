import { mkdir, rm } from 'node:fs/promises';
import { resolve } from 'node:path';
import { InputError } from '../../schemas/errors.ts';
import type { CaseResult, Evaluation } from '../../schemas/eval.ts';
import type { Settings } from '../../schemas/settings.ts';
import { EXIT, typed, YES } from '../commands/terminal.ts';
import { findLocalRepository } from '../git/local-repository.ts';
import { count, dollars } from '../render/layout.ts';
import { readSettings } from '../settings/read-settings.ts';
import { checkCases, readCases } from './eval/file-cases.ts';
import { Grader } from './eval/grader.ts';
import { findCases } from './eval/history-cases.ts';
import { attemptAt, type Evaluating, runCase, type Turn } from './eval/run-case.ts';
import { loadEvaluation, newEvaluationId, saveEvaluation, workFolder } from './eval/saved.ts';
import { scoreOf } from './eval/score.ts';
import { casesJson, casesText, resultLine, scoreText } from './eval/score-text.ts';
import { withSession } from './session.ts';

const MOST_CASES = 200;

interface EvalOptions {
  repo: string;
  fromHistory?: string;
  resume?: string | true;
  baseline?: boolean;
  dryRun?: boolean;
  yes?: boolean;
  json?: boolean;
}

function checkOptions(path: string | undefined, { fromHistory, resume }: EvalOptions): void {
  if ([path, fromHistory, resume].filter((given) => given !== undefined).length !== 1) {
    throw new InputError('Give one of these: a file of cases, --from-history N, or --resume.');
  }
  if (fromHistory !== undefined && !(/^[1-9]\d*$/.test(fromHistory) && Number(fromHistory) <= MOST_CASES)) {
    throw new InputError(`--from-history takes a number of cases from 1 to ${MOST_CASES}, not "${fromHistory}".`);
  }
}

async function findResumed(
  { dataDir, systemEnv }: Settings,
  { resume, repo }: EvalOptions,
): Promise<Evaluation | null> {
  if (resume === undefined) return null;
  return loadEvaluation(
    dataDir,
    resume === true ? { repo: (await findLocalRepository(repo, systemEnv)).path } : { id: resume },
  );
}

/** Case by case, so that a change in the model's service meets both sides alike. */
function turnsOf({ cases, baseline }: Evaluation): Turn[] {
  return cases.flatMap((evalCase, index) =>
    (baseline ? [false, true] : [false]).map((bare) => ({ index, bare, evalCase })),
  );
}

function resultsOf(evaluation: Evaluation, turns: Turn[]): CaseResult[] {
  return turns.flatMap((turn) => attemptAt(evaluation, turn)?.result ?? []);
}

async function loadMostUsd(grader: Grader, turns: Turn[]): Promise<number> {
  let most = 0;
  for (const { evalCase } of turns) {
    const { budget } = (await grader.loadPolicy(evalCase)).config;
    most += Math.min(budget.issue_usd, grader.settings.maxIssueUsd ?? Number.POSITIVE_INFINITY);
  }
  return most;
}

async function measure(evaluating: Evaluating, options: EvalOptions, agreesUnasked: boolean): Promise<number> {
  const { session, grader, evaluation } = evaluating;
  const { terminal } = session;
  const resume = typed(`\`swell eval --resume ${evaluation.id}\``);
  const turns = turnsOf(evaluation);
  const open = turns.filter((turn) => !attemptAt(evaluation, turn)?.result);
  const mostUsd = await loadMostUsd(grader, open);
  const stop = (status: string, text: string): void =>
    terminal.result({ status, ...casesJson(evaluation), max_cost_usd: mostUsd, message: text }, text);

  if (open.length > 0) {
    const overshoot = 'Each may pass its budget by one request.';
    terminal.say(casesText(evaluation));
    terminal.say(`${count(open.length, 'run')} can spend at most ${dollars(mostUsd)} in all. ${overshoot}`);
  }
  if (options.dryRun) {
    stop('checked', `No model was called. ${resume} runs these cases.`);
    return EXIT.done;
  }
  const reply = options.yes || open.length === 0 ? 'y' : await terminal.ask('Go on? [y/N]');
  if (reply === null ? !agreesUnasked : !YES.test(reply)) {
    stop('needs-agreement', `Nothing was spent. ${resume} asks again, and --yes agrees.`);
    return EXIT.waiting;
  }

  for (const turn of open) {
    const { index, bare, evalCase } = turn;
    terminal.say(`Case ${evalCase.id} (${index + 1} of ${evaluation.cases.length})${bare ? ', bare Claude Code' : ''}`);
    const held = await runCase(evaluating, turn).catch((error: unknown) => {
      terminal.warn(`The cases and the finished runs are kept: ${resume} continues.`);
      throw error;
    });
    if (held?.kind === 'paused' && held.cause === 'model') throw new InputError(`${held.reason} ${resume} continues.`);
    if (held) {
      stop('paused', `${held.reason} ${resume} continues.`);
      return EXIT.waiting;
    }
    const [result] = resultsOf(evaluation, [turn]);
    if (result) terminal.say(resultLine(result, scoreOf(resultsOf(evaluation, turns)).cost_usd));
  }
  const side = (bare: boolean): Turn[] => turns.filter((turn) => turn.bare === bare);
  const swell = scoreOf(resultsOf(evaluation, side(false)));
  const baseline = evaluation.baseline ? scoreOf(resultsOf(evaluation, side(true))) : null;
  terminal.result({ status: 'completed', id: evaluation.id, ...swell, baseline }, scoreText(swell, baseline));
  return EXIT.done;
}

/** Runs the real pipeline on each case, and holds Swell's verdict against a test that it never saw. */
export async function evaluate(path: string | undefined, options: EvalOptions): Promise<number> {
  checkOptions(path, options);
  const written = path === undefined ? null : await readCases(path);
  const settings = readSettings();
  const { dataDir } = settings;
  const resumed = await findResumed(settings, options);
  const source = await findLocalRepository(resumed?.repo ?? options.repo, settings.systemEnv);
  const file = path === undefined ? (resumed?.file ?? null) : resolve(path);
  const id = resumed?.id ?? newEvaluationId();
  const baseline = Boolean(options.baseline || resumed?.baseline);
  // Scripts that give a file of cases have never had to agree.
  const agreesUnasked = written !== null && !baseline;
  const afterInterrupt = `From the first case on, nothing finished is lost: \`swell eval --resume ${id}\` continues.`;
  const sessionOptions = {
    json: options.json,
    yes: agreesUnasked,
    local: true,
    hidden: file ? [file] : [],
    afterInterrupt,
  };

  return withSession(sessionOptions, async (session) => {
    const { terminal } = session;
    const folder = workFolder(dataDir, id);
    await mkdir(folder, { recursive: true, mode: 0o700 });
    const grader = await Grader.open(settings, source, folder, session.display);
    const wanted = options.fromHistory === undefined ? null : Number(options.fromHistory);
    const fresh = { id, repo: source.path, file, wanted, cases: [], skipped: [], attempts: [] };
    const evaluation: Evaluation = { ...(resumed ?? fresh), baseline };
    try {
      if (written) evaluation.cases = await checkCases(grader, terminal, written);
      await findCases(grader, terminal, evaluation);
      saveEvaluation(dataDir, evaluation);
      return await measure({ session, grader, evaluation }, options, agreesUnasked);
    } finally {
      await grader.close();
      const underWay = evaluation.attempts.some(({ result }) => !result);
      if (!underWay) await rm(folder, { recursive: true, force: true });
    }
  });
}

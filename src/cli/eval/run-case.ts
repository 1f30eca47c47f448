import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Attempt, CaseResult, CheckedCase, Evaluation } from '../../../schemas/eval.ts';
import type { Issue, Suspension } from '../../../schemas/issue.ts';
import { usd } from '../../render/layout.ts';
import { obstacleOf } from '../../render/terminal-run.ts';
import { verdictOf } from '../../render/verdict-text.ts';
import { follow } from '../follow.ts';
import { snapshotOf } from '../run-issue.ts';
import type { Session } from '../session.ts';
import { createCaseRepository, fetchSolution } from './case-repository.ts';
import type { Grader } from './grader.ts';
import { passesHiddenTest } from './hidden-test.ts';
import { saveEvaluation, workFolder } from './saved.ts';

const SAVE_MS = 5000;

export interface Evaluating {
  session: Session;
  grader: Grader;
  evaluation: Evaluation;
}

export interface Turn extends Pick<Attempt, 'index' | 'bare'> {
  evalCase: CheckedCase;
}

export function attemptAt({ attempts }: Evaluation, { index, bare }: Turn): Attempt | undefined {
  return attempts.find((attempt) => attempt.index === index && attempt.bare === bare);
}

/** A case that was not allowed to finish says nothing about what can be solved. One that used up its own budget does. */
function heldBack({ suspension }: Issue): Suspension | null {
  const holds = suspension?.kind === 'waiting' || suspension?.cause === 'model';
  return holds || (suspension?.kind === 'paused' && suspension.cause === 'person') ? suspension : null;
}

function outcomeOf(issue: Issue): Pick<CaseResult, 'verdict' | 'error'> & { branch: string | null } {
  const { bareResult, execution, branch } = issue;
  if (bareResult) return { ...bareResult, verdict: bareResult.claimed ? 'claimed' : null };
  const publication = execution?.publication;
  const verdict = publication ? verdictOf(publication.evidence, publication.missing).verdict : null;
  return { verdict, error: obstacleOf(issue), branch: publication ? branch : null };
}

async function begin(
  { session: { client }, grader, evaluation }: Evaluating,
  turn: Turn,
  repo: string,
): Promise<Attempt> {
  const { index, bare, evalCase } = turn;
  const known = attemptAt(evaluation, turn);
  if (known && existsSync(repo)) {
    const held = heldBack((await client.call('run.follow', { id: known.issue })).issue);
    // To resume after a budget would renew it, past the most that was agreed to.
    if (held && held.cause !== 'budget') await client.call('run.resume', { repo, id: known.issue });
    return known;
  }
  await createCaseRepository(grader, evalCase, repo);
  const { id } = await client.call('run.start', { repo, snapshot: snapshotOf(evalCase.issue), auto: true, bare });
  const attempt = { index, bare, issue: id, seconds: 0, result: null };
  evaluation.attempts = [...evaluation.attempts.filter((other) => other !== known), attempt];
  return attempt;
}

/** Runs or continues one case, and stores its result. Gives the suspension that keeps it from having one. */
export async function runCase(evaluating: Evaluating, turn: Turn): Promise<Suspension | null> {
  const { session, grader, evaluation } = evaluating;
  const { dataDir } = grader.settings;
  const { evalCase } = turn;
  // Each side has a repository of its own, so that neither sees the other's branch or gains from its caches.
  const repo = join(workFolder(dataDir, evaluation.id), `${turn.index}${turn.bare ? '-bare' : ''}`);
  const attempt = await begin(evaluating, turn, repo);
  const started = performance.now() - attempt.seconds * 1000;
  const save = (): void => {
    attempt.seconds = Math.round((performance.now() - started) / 100) / 10;
    saveEvaluation(dataDir, evaluation);
  };
  save();
  const saving = setInterval(save, SAVE_MS);
  const { issue, spend } = await follow(session, attempt.issue, { prompts: false }).finally(() =>
    clearInterval(saving),
  );
  save();
  const held = heldBack(issue);
  if (held) return held;

  const { branch, verdict, error } = outcomeOf(issue);
  const policy = await grader.loadPolicy(evalCase);
  const head = branch && (await fetchSolution(grader, repo, policy.commit, branch));
  attempt.result = {
    id: evalCase.id,
    issue: issue.id,
    source: evalCase.source,
    status: issue.state,
    verdict,
    solved: head ? await grader.withHost(policy, (context) => passesHiddenTest(context, evalCase.hidden, head)) : false,
    cost_usd: usd(spend.totalUsd),
    seconds: attempt.seconds,
    error,
  };
  saveEvaluation(dataDir, evaluation);
  await rm(repo, { recursive: true, force: true });
  return null;
}

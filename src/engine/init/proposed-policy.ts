import { z } from 'zod';
import type { Policy } from '../../../schemas/config.ts';
import { Check } from '../../../schemas/config.ts';
import { InitAnswer, type Proof } from '../../../schemas/init.ts';
import { digest } from '../../environment/check-context.ts';
import { quote } from '../../host/quote.ts';
import { readCache, writeCache } from '../../store/cache.ts';
import { withProposedChecks } from '../policy.ts';
import { loadFirstBaseline, proveBeforePlanning, stopUnlessRuns } from '../steps/prove-environment.ts';
import type { HostContext } from '../steps/step-context.ts';
import {
  asCommitted,
  listCiSources,
  mayRunProposals,
  newVariables,
  proposeCommands,
  readCommands,
  tryAnswer,
} from './propose-commands.ts';

/** The key changes with the files that the agent read, so an entry need not expire. */
const KEEP_MS = 10 * 365 * 24 * 3600_000;
/** For an agent that failed, or whose checks all did. One backlog pays for that once, and the next asks again. */
const KEEP_FAILURE_MS = 24 * 3600_000;

const Remembered = z.object({
  /** Null where the agent found nothing that runs. */
  answer: InitAnswer.nullable(),
  proved: z.boolean(),
  /** A digest of the rules' commands, none of which ran. */
  rules: z.string(),
});

const PROPOSED = "Swell's rules found no check that runs, so an agent proposed the checks from this repository's CI.";
const PROVED = 'Swell has run them. `swell init` or `/swell init` offers them as `.github/swell.yml`.';
const NOT_RUN = 'This host has no sandbox, so they run only once the plan is approved.';

/**
 * The policy with the answer's checks. `setup` has the whole network, so nothing that an agent wrote may be part of it:
 * the agent's own setup becomes the first check, and its variables are set by each check, where approval shows them.
 */
async function confined(context: HostContext, policy: Policy, answer: InitAnswer): Promise<Policy> {
  const { setup, checks } = (await asCommitted(context, policy, answer)).commands;
  const ownSetup = setup !== null && setup !== policy.commands.setup;
  const variables = Object.entries(newVariables(policy.config, answer));
  const exports = variables.map(([name, value]) => `export ${name}=${quote(value)}; `).join('');
  const all = [...(ownSetup ? [Check.parse({ name: 'setup', command: setup })] : []), ...checks];
  return withProposedChecks(policy, {
    setup: ownSetup ? null : setup,
    checks: all.map((check) => ({ ...check, command: exports + check.command })),
  });
}

function provedPart(answer: InitAnswer, { checks, leftOut }: Proof): InitAnswer | null {
  const kept = answer.checks.filter(({ name }) => checks.some((check) => check.name === name));
  return kept.length > 0 ? { ...answer, checks: kept, left_out: leftOut.slice(0, 30) } : null;
}

async function findAnswer(
  context: HostContext,
  policy: Policy,
  known: InitAnswer | null,
): Promise<{ given: InitAnswer | null; usable: InitAnswer | null }> {
  if (!mayRunProposals(context)) {
    const given = await readCommands(context, policy);
    return { given, usable: given?.checks.length ? given : null };
  }
  const apply = (answer: InitAnswer): Promise<Policy> => confined(context, policy, answer);
  const proposed = known
    ? { answer: known, trial: await tryAnswer(context, policy, known, apply) }
    : await proposeCommands(context, policy, apply);
  if ('failure' in proposed) return { given: null, usable: null };
  return { given: proposed.answer, usable: provedPart(proposed.answer, proposed.trial.proof) };
}

async function recallOrFind(context: HostContext, policy: Policy, key: string): Promise<InitAnswer | null> {
  const { db } = context.store;
  const known = await readCache(db, key, Remembered);
  // It is not written again, which would put off its end.
  if (known && !known.answer) return null;
  const rules = digest(policy.commands);
  const mayRun = mayRunProposals(context);
  if (known && (known.proved || !mayRun)) {
    await writeCache(db, key, { ...known, rules }, KEEP_MS);
    return known.answer;
  }
  const { given, usable } = await findAnswer(context, policy, known?.answer ?? null);
  const isSettled = usable !== null || given?.checks.length === 0;
  await writeCache(db, key, { answer: usable, proved: mayRun, rules }, isSettled ? KEEP_MS : KEEP_FAILURE_MS);
  return usable;
}

/** The policy to plan with, once it is proved. Where the rules find nothing that runs, it has an agent's checks. */
export async function provePolicy(context: HostContext, policy: Policy): Promise<{ policy: Policy; notes: string[] }> {
  const { store, mirror, repository, signal } = context;
  const asRead = { policy, notes: [] };
  const sources = policy.config.checks ? [] : await listCiSources(context, policy);
  if (sources.length === 0) {
    await proveBeforePlanning(context, policy);
    return asRead;
  }

  const key = `proposed:${repository.id}:${digest(sources.map(({ path, sha }) => [path, sha]))}`;
  const known = await readCache(store.db, key, Remembered);
  const rulesFailed = known?.answer && known.rules === digest(policy.commands);
  const baseline = rulesFailed ? null : await loadFirstBaseline(context, policy);
  const someRun = baseline ? baseline.checks.some(({ cannotRun }) => !cannotRun) : policy.commands.checks.length > 0;
  const ask = (): Promise<InitAnswer | null> => recallOrFind(context, policy, key);
  // Issues that are planned side by side pay for one agent.
  const answer = someRun && !rulesFailed ? null : await mirror.inTurn(key, ask, signal);
  if (!answer) {
    stopUnlessRuns(baseline ?? (rulesFailed ? await loadFirstBaseline(context, policy) : null));
    return asRead;
  }

  const proposed = await confined(context, policy, answer);
  const mayRun = mayRunProposals(context);
  if (mayRun) await proveBeforePlanning(context, proposed);
  const leftOut = answer.left_out.map(({ what, why }) => `Left out of the checks: ${what}: ${why}`);
  return { policy: proposed, notes: [`${PROPOSED} ${mayRun ? PROVED : NOT_RUN}`, ...leftOut] };
}

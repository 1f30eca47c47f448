import type { Policy } from '../../../schemas/config.ts';
import { InputError } from '../../../schemas/errors.ts';
import type { StepResult } from '../../../schemas/event.ts';
import { InitResult, type Proof } from '../../../schemas/init.ts';
import type { GitHubRepository } from '../../../schemas/repository.ts';
import { commentOnce } from '../../github/issue-comments.ts';
import { editPullBody, ensurePull } from '../../github/pulls-api.ts';
import { configWith } from '../../render/config-file.ts';
import { initPullRequest, initReply } from '../../render/init-text.ts';
import { readCache, writeCache } from '../../store/cache.ts';
import { ownCommits, recordOwnCommits } from '../../store/own-commits.ts';
import { readConfigFile } from '../policy.ts';
import { appOf } from '../services.ts';
import { refuseUnpushableBranch, signedIfDue } from '../steps/branch-rules.ts';
import { commitTree } from '../steps/commits.ts';
import { CACHE_MS, checkContextOf, type HostContext } from '../steps/step-context.ts';
import { proveCiServices } from './ci-services.ts';
import { asCommitted, mayRunProposals, proposeCommands } from './propose-commands.ts';
import { proveCommands } from './prove-commands.ts';

async function findCommands(context: HostContext, policy: Policy): Promise<InitResult & { proof: Proof }> {
  const proposed = await proposeCommands(context, policy, (answer) => asCommitted(context, policy, answer));
  const agent = 'trial' in proposed ? proposed.trial : null;
  const fromAgent = (proof: Proof): InitResult & { proof: Proof } => {
    const dropped = Object.keys(policy.config.checks ?? {}).filter(
      (name) => !proof.checks.some((c) => c.name === name),
    );
    return { proof, notes: dropped.map((name) => `The configured check \`${name}\` is not part of this proposal.`) };
  };
  if (agent?.tested) return fromAgent(agent.proof);

  const rules = await proveCommands(
    { ...checkContextOf(context, policy), stacked: false },
    { source: 'rules', env: {}, isTest: ({ name }) => /test|spec/i.test(name), covers: [] },
  );
  if (agent?.proof.checks.length && !rules.tested) return fromAgent(agent.proof);
  const others = agent?.proof.leftOut.filter(({ what }) => !rules.proof.leftOut.some((own) => own.what === what));
  const proof = { ...rules.proof, leftOut: [...(others ?? []), ...rules.proof.leftOut] };
  const cause = 'failure' in proposed ? `gave nothing usable (${proposed.failure})` : 'found no test that works';
  return { proof, notes: [`The agent ${cause}, so Swell tried the commands that it had without one.`] };
}

/** The services come first, so that the commands are found and proved with them. */
async function findEnvironment(context: HostContext, policy: Policy): Promise<InitResult> {
  if (!mayRunProposals(context)) return { proof: null, notes: [] };
  const { services, leftOut } = await proveCiServices(checkContextOf(context, policy), policy);
  const config = { ...policy.config, services: { ...policy.config.services, ...services } };
  const { proof, notes } = await findCommands(context, { ...policy, config });
  return { proof: { ...proof, services, leftOut: [...leftOut, ...proof.leftOut] }, notes };
}

function initBranch({ issue }: HostContext, { config }: Policy): string {
  return `${config.pull_request.branch_prefix}init-${issue.number}`;
}

/** Swell writes the file itself, so no agent's patch touches `.github/`. Null where the file says all this already. */
async function openPull(
  context: HostContext,
  repository: GitHubRepository,
  policy: Policy,
  { proof, notes }: InitResult & { proof: Proof },
): Promise<string | null> {
  const { issue, mirror, store, signal } = context;
  // The configuration counts only on the default branch, whatever `base` says.
  const base = repository.defaultBranch;
  const head = await mirror.fetchBranch(base);
  if (!head) throw new InputError(`The branch ${base} is gone. Restore it, then retry.`);
  const { path, bytes } = await readConfigFile(mirror, head);
  const text = configWith(bytes, proof);
  if (text === null) return null;

  const branch = initBranch(context, policy);
  const lease = await mirror.fetchBranch(branch);
  if (lease && !(await ownCommits(store.db, issue.id)).has(lease)) {
    throw new InputError(`Someone else has pushed to ${branch}. Merge or delete that branch, then retry.`);
  }
  const { title, body } = initPullRequest(proof, notes);
  const message = `${title}\n\nSwell ran these commands on ${proof.baseline.commit}.\n`;
  const tree = await mirror.withFiles(head, { [path]: text });
  const plain = await commitTree(context, tree, head, { message, at: issue.updatedAt, merges: null });
  const built = { sha: plain, tree, parent: head, change: { message, merges: null } };
  const [commit = plain] = await signedIfDue(context, { policy, branch }, [built]);
  await recordOwnCommits(store.db, issue.id, [commit]);
  signal.throwIfAborted();
  if (commit !== lease && (await mirror.push({ commit, ref: `refs/heads/${branch}`, lease })) === 'stale') {
    throw new InputError(`${branch} moved while Swell wrote to it. Retry.`);
  }
  const client = appOf(context).client(repository);
  const pull = await ensurePull(client, { branch, base, title, body, draft: false, known: null });
  if (lease) await editPullBody(client, pull.number, body);
  return pull.url;
}

/** `swell init` and `/swell init`, in the planner's place. A local repository's file is for the terminal to write. */
export async function init(context: HostContext, policy: Policy): Promise<StepResult> {
  const { issue, repository, store, attempt } = context;
  await refuseUnpushableBranch(context, policy, initBranch(context, policy));
  // Kept so that a fault of GitHub's does not pay for the agent twice.
  const key = `init:${issue.id}:${attempt}`;
  const initResult = (await readCache(store.db, key, InitResult)) ?? (await findEnvironment(context, policy));
  await writeCache(store.db, key, initResult, CACHE_MS);
  if (repository.kind === 'github' && issue.number !== null) {
    const { proof, notes } = initResult;
    const url = proof?.checks.length ? await openPull(context, repository, policy, { proof, notes }) : null;
    await commentOnce(appOf(context).client(repository), issue.number, key, initReply(initResult, url));
  }
  return { kind: 'initialised', initResult };
}

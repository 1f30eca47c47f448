import type { Config, Policy } from '../../../schemas/config.ts';
import { InputError } from '../../../schemas/errors.ts';
import type { Change } from '../../../schemas/execution.ts';
import { isOpen } from '../../domain/tasks.ts';
import type { RepositoryClient } from '../../github/client.ts';
import {
  blocksForcePushes,
  createSignedCommit,
  listUnmetRules,
  type PlannedPush,
  requiresSignatures,
} from '../../github/rules.ts';
import { commitMessage, styledMessage } from '../../render/commit-message.ts';
import { appOf } from '../services.ts';
import { type BuiltCommit, commitTree, loadIdentity, messageOfCommit } from './commits.ts';
import { approvedOf, type StepContext } from './step-context.ts';

/** Null for a local repository, which has no rules. */
export function clientOf(context: StepContext): RepositoryClient | null {
  return context.repository.kind === 'github' ? appOf(context).client(context.repository) : null;
}

export async function mayRewrite(context: StepContext, branch: string): Promise<boolean> {
  const client = clientOf(context);
  return !client || !(await blocksForcePushes(client, branch));
}

async function refuseUnmetRules(context: StepContext, push: Omit<PlannedPush, 'email'>): Promise<void> {
  const client = clientOf(context);
  const unmet = client ? await listUnmetRules(client, { ...push, email: (await loadIdentity(context)).email }) : [];
  if (unmet.length === 0) return;
  throw new InputError(
    `Swell could not push to ${push.branch}, so the work was not begun. ${unmet.join(' ')} Meet the rule or exempt the App, then retry.`,
  );
}

/** Stops work that could never be pushed, before a planner is paid for it. No commit message is written yet. */
export async function refuseUnpushableBranch(context: StepContext, { config }: Policy, branch: string): Promise<void> {
  const identity = await loadIdentity(context);
  const sample = (style: Partial<Config['commit']>): string =>
    styledMessage(`fix: change a file\n\nSwell-Issue: ${context.issue.id}`, { ...config.commit, ...style }, identity);
  const otherStyles = (['conventional', 'plain'] as const).flatMap((style) =>
    [true, false].map((sign_off) => sample({ style, sign_off })),
  );
  await refuseUnmetRules(context, { branch, messages: [sample({})], otherStyles });
}

/** The same before an engineer is paid, with the messages of the tasks that are to run. */
export async function refuseUnpushableWork(context: StepContext, { config }: Policy): Promise<void> {
  const { issue } = context;
  const tasks = (issue.execution?.tasks ?? []).filter(isOpen).map(({ task }) => task);
  if (!issue.branch || tasks.length === 0) return;
  const identity = await loadIdentity(context);
  const messages = tasks.map((task) => styledMessage(commitMessage(issue, task), config.commit, identity));
  await refuseUnmetRules(context, { branch: issue.branch, messages });
}

/** GitHub signs only commits that it makes itself. It gets their trees by a ref that starts no CI. */
async function withUploaded(context: StepContext, commit: string, sign: () => Promise<string>): Promise<string> {
  const { mirror } = context;
  const ref = `refs/swell/${commit}`;
  await mirror.push({ commit, ref, lease: null });
  try {
    const signed = await sign();
    await mirror.ensureCommit(signed);
    return signed;
  } finally {
    await mirror.push({ commit: null, ref, lease: commit });
  }
}

async function loadSigner(context: StepContext, policy: Policy, branch: string): Promise<RepositoryClient | null> {
  const client = clientOf(context);
  if (!client) return null;
  return policy.config.commit.sign || (await requiresSignatures(client, [branch, policy.baseBranch])) ? client : null;
}

/** The commits to push: these, or signed ones with the same trees where the configuration or a rule asks for that. */
export async function signedIfDue(
  context: StepContext,
  { policy, branch }: { policy: Policy; branch: string },
  commits: (Omit<BuiltCommit, 'change'> & { change: Pick<Change, 'message' | 'merges'> })[],
): Promise<string[]> {
  const [first, last] = [commits[0], commits.at(-1)];
  const client = first && (await loadSigner(context, policy, branch));
  if (!client || !first || !last) return commits.map(({ sha }) => sha);
  const made: string[] = [];
  await withUploaded(context, last.sha, async () => {
    let head = first.parent;
    for (const { tree, change } of commits) {
      const parents = [head, ...(change.merges ? [change.merges] : [])];
      head = await createSignedCommit(client, {
        tree,
        parents,
        message: await messageOfCommit(context, change.message),
      });
      made.push(head);
    }
    return head;
  });
  return made;
}

/** A commit that the rules let onto a join's branch, with the tree of `tip` and all of `joined` in its history. */
export async function permittedJoin(
  context: StepContext,
  { branch, tip, joined, pushed }: { branch: string; tip: string; joined: string[]; pushed: string | null },
): Promise<string> {
  const { mirror, issue } = context;
  if (pushed === tip) return tip;
  const kept = pushed && !(await mayRewrite(context, branch)) ? pushed : null;
  const client = await loadSigner(context, approvedOf(issue).policy, branch);
  if (!client && !kept) return tip;
  const tree = await mirror.readTreeId(tip);
  if (pushed && tree === (await mirror.readTreeId(pushed))) {
    const held = await Promise.all(joined.map((commit) => mirror.isAncestor(commit, pushed)));
    if (!held.includes(false)) return pushed;
  }
  const message = 'chore: merge what this builds on\n';
  if (!client) return commitTree(context, tree, kept ?? tip, { message, at: issue.updatedAt, merges: tip });
  const parents = [...(kept ? [kept] : []), ...joined];
  return withUploaded(context, tip, async () =>
    createSignedCommit(client, { tree, parents, message: await messageOfCommit(context, message) }),
  );
}

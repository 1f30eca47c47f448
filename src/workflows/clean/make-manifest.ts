import type { StepResult } from '../../../schemas/event.ts';
import { Level } from '../../../schemas/plan.ts';
import { Category, type CleanItem, Manifest } from '../../../schemas/workflows.ts';
import { fitsOneTask } from '../../domain/clean-plan.ts';
import { AgentFailedError, askReader } from '../../engine/steps/ask-agent.ts';
import { commitsSince, lineChangedAt } from '../../git/git-log.ts';
import { findIssueBy } from '../../store/issue-documents.ts';
import { placeIn } from '../shared/commit-tree.ts';
import type { WorkflowContext } from '../workflow.ts';
import { CleanAnswer, cleanPrompt, type DeadCode } from './clean-prompt.ts';
import { confirmDeadCode } from './dead-code.ts';
import { findDrift } from './drift.ts';
import { agesOf, type BranchFacts, DAY_MS, profileOf, RECENT_DAYS } from './profile.ts';

const MANIFEST_ITEMS = 150;

async function loadBranches(context: WorkflowContext, base: string): Promise<BranchFacts[]> {
  const { mirror, store, repository, promptContext } = context;
  const prefixes = ['swell/', promptContext.policy.config.pull_request.branch_prefix];
  const facts: BranchFacts[] = [];
  for (const { name, commit, at } of await mirror.listBranches()) {
    const isOwn = prefixes.some((prefix) => name.startsWith(prefix));
    const found = isOwn ? await findIssueBy(store.db, repository.id, { branch: name }) : null;
    const issue = found?.adopted && !name.startsWith('swell/') ? null : found;
    facts.push({ name, at, issue, merged: isOwn && (await mirror.isAncestor(commit, base)) });
  }
  return facts;
}

/** The items that a manifest has room for, the safest first. */
export function listable(found: CleanItem[]): { items: CleanItem[]; notes: string[] } {
  const rank = ({ category, risk }: CleanItem): number =>
    Level.options.indexOf(risk) * Category.options.length + Category.options.indexOf(category);
  const fitting = found.filter((item) => fitsOneTask([item])).sort((one, other) => rank(one) - rank(other));
  const notes = found
    .filter((item) => !fitsOneTask([item]))
    .map(({ path }) => `\`${path}\` is stale, but too large for one patch. Delete it by hand.`);
  if (fitting.length > MANIFEST_ITEMS) {
    notes.push(`Only ${MANIFEST_ITEMS} items are listed. Clean again once these are merged.`);
  }
  return { items: fitting.slice(0, MANIFEST_ITEMS), notes };
}

export async function makeManifest(context: WorkflowContext, focus: string): Promise<StepResult> {
  const { mirror, promptContext, commit, tree } = context;
  const { policy } = promptContext;
  const { config } = policy;
  const now = Date.now();
  const commits = await commitsSince(mirror, commit, now - RECENT_DAYS * DAY_MS);
  const profile = profileOf(commits, await loadBranches(context, policy.commit), now);
  const path = placeIn(tree, focus);
  const place = path ?? '';
  const notes =
    path === null ? ['The focus is not a path in the repository, so it guides only the search for dead code.'] : [];
  const drift = await findDrift({ tree, config, place, ages: agesOf(commits, now), most: MANIFEST_ITEMS });

  let candidates: DeadCode[] = [];
  try {
    const prompt = cleanPrompt(promptContext, { focus, profile });
    ({ candidates } = await askReader(context, commit, { config, role: 'clean', schema: CleanAnswer, prompt }));
  } catch (error) {
    // Without anything else to show, going on would report a clean repository that nobody has searched.
    if (!(error instanceof AgentFailedError) || drift.length === 0) throw error;
    notes.push(`Dead code was not searched for, as the agent failed: ${error.message}`);
  }
  const ageOfLine = async (file: string, line: number): Promise<number> =>
    (now - (await lineChangedAt(mirror, commit, file, line))) / DAY_MS;
  const dead = await confirmDeadCode(candidates, { tree, config, profile, place, ageOfLine });
  const listed = listable([...drift, ...dead.items]);
  notes.push(...listed.notes, ...dead.notes);
  const workflowReport = Manifest.parse({ kind: 'clean', base: commit, profile, items: listed.items, notes });
  return { kind: 'listed', policy, workflowReport };
}

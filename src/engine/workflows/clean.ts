import { CleanAnswer, type DeadCode, Manifest } from '../../../schemas/workflows.ts';
import { cleanPrompt } from '../../claude/prompts/clean.ts';
import { commitsSince, lineChangedAt } from '../../git/history.ts';
import { findIssueBy } from '../../store/issues.ts';
import { listable, MANIFEST_ITEMS } from '../../workflows/builtin/clean-plan.ts';
import { confirmDeadCode } from '../../workflows/builtin/dead-code.ts';
import { driftOf } from '../../workflows/builtin/drift.ts';
import { agesOf, type BranchFacts, DAY_MS, profileOf, RECENT_DAYS } from '../../workflows/builtin/profile.ts';
import { placeIn } from '../../workflows/builtin/tree.ts';
import { AgentFailedError, askReader } from '../steps/ask-agent.ts';
import type { HostContext } from '../steps/step-context.ts';
import type { Ground } from './ground.ts';

async function branchFacts({ mirror, store, repository }: HostContext, base: string): Promise<BranchFacts[]> {
  const facts: BranchFacts[] = [];
  for (const { name, commit, at } of await mirror.listBranches()) {
    const isOwn = name.startsWith('swell/');
    const issue = isOwn ? await findIssueBy(store.db, repository.id, { branch: name }) : null;
    facts.push({ name, at, issue, merged: isOwn && (await mirror.isAncestor(commit, base)) });
  }
  return facts;
}

export async function listDrift(context: HostContext, ground: Ground, focus: string): Promise<Manifest> {
  const { mirror } = context;
  const { promptContext, commit, tree } = ground;
  const { config } = promptContext.policy;
  const now = Date.now();
  const commits = await commitsSince(mirror, commit, now - RECENT_DAYS * DAY_MS);
  const profile = profileOf(commits, await branchFacts(context, promptContext.policy.commit), now);
  const path = placeIn(tree, focus);
  const place = path ?? '';
  const notes =
    path === null ? ['The focus is not a path in the repository, so it guides only the search for dead code.'] : [];
  const drift = await driftOf({ tree, config, place, ages: agesOf(commits, now), most: MANIFEST_ITEMS });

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
  return Manifest.parse({ kind: 'clean', base: commit, profile, items: listed.items, notes });
}

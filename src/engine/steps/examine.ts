import { createHash } from 'node:crypto';
import { z } from 'zod';
import { ReviewAnswer } from '../../../schemas/answers.ts';
import type { CriterionResult, Evidence } from '../../../schemas/evidence.ts';
import type { Task } from '../../../schemas/plan.ts';
import { reviewPrompt } from '../../claude/prompts/review.ts';
import { readCache, writeCache } from '../../store/cache.ts';
import { collectEvidence } from '../../verify/collect-evidence.ts';
import { judgeAssertions } from '../workflows/judge.ts';
import { AgentFailedError, askReader } from './ask-agent.ts';
import { loadPromptContext } from './load-prompt-context.ts';
import { approvedOf, CACHE_MS, checkContextOf, type HostContext } from './step-context.ts';

const EVIDENCE_CHARS = 1000;
const Verdict = z.object({ met: z.boolean(), evidence: z.string() });
type Verdict = z.infer<typeof Verdict>;

function plain(text: string): string {
  return text.trim().replace(/\s+/g, ' ').replace(/\.$/, '').toLowerCase();
}

async function askJudge(context: HostContext, head: string, criteria: string[], task?: string): Promise<ReviewAnswer> {
  const { policy, branchState } = approvedOf(context.issue);
  const diff = await context.mirror.git(['diff', '--no-ext-diff', '--no-textconv', branchState.base, head]);
  const prompt = reviewPrompt(await loadPromptContext(context, policy), { criteria, diff: diff.toString() });
  try {
    return await askReader(context, head, {
      config: policy.config,
      role: 'review',
      task,
      schema: ReviewAnswer,
      prompt,
    });
  } catch (error) {
    if (!(error instanceof AgentFailedError)) throw error;
    context.log.warn({ reason: error.message }, 'The review gave no verdicts, so its criteria stay unverified');
    return { verdicts: [] };
  }
}

/** A verdict holds for one tree, so a head that is the same as a task's is not judged twice. */
async function verdictsOn(
  context: HostContext,
  head: string,
  tree: string,
  texts: string[],
  task?: string,
): Promise<Map<string, Verdict>> {
  const { db } = context.store;
  const key = (text: string): string =>
    `verdict:${context.issue.id}:${tree}:${createHash('sha256').update(text).digest('hex')}`;
  const verdicts = new Map<string, Verdict>();
  for (const text of texts) {
    const kept = await readCache(db, key(text), Verdict);
    if (kept) verdicts.set(text, kept);
  }
  const open = texts.filter((text) => !verdicts.has(text));
  if (open.length === 0) return verdicts;
  const answer = await askJudge(context, head, open, task);
  for (const text of open) {
    const given = answer.verdicts.find(({ criterion }) => plain(criterion) === plain(text));
    if (!given) continue;
    const verdict = { met: given.met, evidence: given.evidence.slice(0, EVIDENCE_CHARS) };
    verdicts.set(text, verdict);
    await writeCache(db, key(text), verdict, CACHE_MS);
  }
  return verdicts;
}

function withVerdicts(evidence: Evidence, verdicts: Map<string, Verdict>): Evidence {
  const criteria = evidence.criteria.map((criterion): CriterionResult => {
    const verdict = criterion.judge === 'nobody' ? verdicts.get(criterion.text) : undefined;
    if (!verdict) return criterion;
    return { ...criterion, judge: 'model', outcome: verdict.met ? 'passed' : 'failed', evidence: verdict.evidence };
  });
  const failures = criteria
    .filter(({ judge, outcome }) => judge === 'model' && outcome === 'failed')
    .map(({ text, evidence: actual }) => ({ item: `Criterion: ${text}`, expected: text, actual, log: '' }));
  return { ...evidence, criteria, failures: [...evidence.failures, ...failures] };
}

/**
 * Runs the checks and the tasks' criteria on a commit. Criteria without a command go to a separate agent,
 * once the commands have nothing to object. `task` names the task that this is for; without it, it is the combined head.
 */
export async function examine(context: HostContext, head: string, tasks: Task[], task?: string): Promise<Evidence> {
  const { policy, branchState } = approvedOf(context.issue);
  const observed = await collectEvidence(checkContextOf(context, policy), {
    base: branchState.base,
    head,
    tasks,
    final: !task,
  });
  const evidence = await judgeAssertions(context, head, observed, task);
  const unjudged = evidence.criteria.filter(({ command, judge }) => command === null && judge === 'nobody');
  if (!policy.config.review || evidence.failures.length > 0 || unjudged.length === 0) return evidence;
  const texts = [...new Set(unjudged.map(({ text }) => text))];
  return withVerdicts(evidence, await verdictsOn(context, head, evidence.tree, texts, task));
}

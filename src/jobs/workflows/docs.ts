import type { StepResult } from '../../../schemas/event.ts';
import { DocsAnswer } from '../../../schemas/workflows.ts';
import { docsPrompt, outlineFaultsPrompt } from '../../agent/prompts/docs.ts';
import { docsPlan, existingPages, outlineFaults, pageRange } from '../../workflow/builtin/docs-plan.ts';
import { askAgent, inWorkspace } from '../steps/ask-agent.ts';
import { type HostContext, WorkFailedError } from '../steps/context.ts';
import type { Ground } from './ground.ts';

export async function planDocs(
  context: HostContext,
  { background, commit, tree }: Ground,
  focus: string,
): Promise<StepResult> {
  const { policy } = background;
  const { config } = policy;
  const range = pageRange(tree.files.size, focus);
  const prompt = docsPrompt(background, { focus, range, existing: existingPages(tree, config) });
  const outline = await inWorkspace(context, commit, async (workspace) => {
    const question = { config, role: 'docs', access: 'read-only', schema: DocsAnswer, workspace } as const;
    const { answer, conversation } = await askAgent(context, { ...question, conversation: null, prompt });
    const faults = outlineFaults(answer, tree, config, range);
    if (faults.length === 0) return answer;
    const again = { ...question, conversation, prompt: outlineFaultsPrompt(faults), afresh: prompt };
    return (await askAgent(context, again)).answer;
  });

  // A short manual is better than none, and the maintainer is told.
  const faults = outlineFaults(outline, tree, config, { ...range, least: 1 });
  if (faults.length > 0) {
    throw new WorkFailedError(
      `The agent gave no sound outline in two tries. ${faults.join(' ')} Plan again with guidance.`,
    );
  }
  const isShort = outline.pages.length < range.least;
  const notes = isShort ? [`A repository of this size usually gets ${range.least} to ${range.most} pages.`] : [];
  const { plan, assertions } = await docsPlan(outline, tree);
  return { kind: 'planned', base: commit, policy, solutions: [plan], notes, assertions };
}

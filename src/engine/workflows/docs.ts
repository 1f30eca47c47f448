import type { StepResult } from '../../../schemas/event.ts';
import { DocsAnswer } from '../../../schemas/workflows.ts';
import { docsPrompt, outlineErrorsPrompt } from '../../claude/prompts/docs.ts';
import { docsPlan, existingPages, outlineErrors, pageRange } from '../../workflows/builtin/docs-plan.ts';
import { askAgent, inWorkspace } from '../steps/ask-agent.ts';
import { type HostContext, WorkFailedError } from '../steps/step-context.ts';
import type { Ground } from './ground.ts';

export async function planDocs(
  context: HostContext,
  { promptContext, commit, tree }: Ground,
  focus: string,
): Promise<StepResult> {
  const { policy } = promptContext;
  const { config } = policy;
  const range = pageRange(tree.files.size, focus);
  const prompt = docsPrompt(promptContext, { focus, range, existing: existingPages(tree, config) });
  const outline = await inWorkspace(context, commit, async (workspace) => {
    const question = { config, role: 'docs', access: 'read-only', schema: DocsAnswer, workspace } as const;
    const { answer, conversation } = await askAgent(context, { ...question, conversation: null, prompt });
    const errors = outlineErrors(answer, tree, config, range);
    if (errors.length === 0) return answer;
    const again = { ...question, conversation, prompt: outlineErrorsPrompt(errors), afresh: prompt };
    return (await askAgent(context, again)).answer;
  });

  // A short manual is better than none, and the maintainer is told.
  const errors = outlineErrors(outline, tree, config, { ...range, least: 1 });
  if (errors.length > 0) {
    throw new WorkFailedError(
      `The agent gave no sound outline in two tries. ${errors.join(' ')} Plan again with guidance.`,
    );
  }
  const isShort = outline.pages.length < range.least;
  const notes = isShort ? [`A repository of this size usually gets ${range.least} to ${range.most} pages.`] : [];
  const { plan, assertions } = await docsPlan(outline, tree);
  return { kind: 'planned', base: commit, policy, solutions: [plan], notes, assertions };
}

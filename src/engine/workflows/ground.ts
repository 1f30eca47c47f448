import type { PromptContext } from '../../claude/prompts/prompt-context.ts';
import type { Tree } from '../../workflows/builtin/tree.ts';

/** What every workflow starts from. */
export interface Ground {
  promptContext: PromptContext;
  commit: string;
  tree: Tree;
}

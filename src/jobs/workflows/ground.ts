import type { Background } from '../../agent/prompts/background.ts';
import type { Tree } from '../../workflow/builtin/tree.ts';

/** What every workflow starts from. */
export interface Ground {
  background: Background;
  commit: string;
  tree: Tree;
}

import { z } from 'zod';
import { Texts } from '../../../schemas/workflows.ts';
import { prose, record, verbatim } from '../../claude/prompts/fence.ts';
import { bullets, type Prompt, section } from '../../claude/prompts/prompt.ts';
import {
  feedbackSection,
  guidelinesSection,
  issueSection,
  type PromptContext,
} from '../../claude/prompts/prompt-context.ts';
import { readerPrompt } from '../shared/reader-prompt.ts';

/** In the order in which they are written. */
export const Layer = z.enum(['overview', 'architecture', 'implementation', 'usage', 'synthesis']);

export const DocsAnswer = z.object({
  project: z.string().describe('What kind of project this is, and who reads its manual, in a sentence or two'),
  index: z.string().default('docs/README.md').describe('The page that links to all others; not one of `pages`'),
  pages: z
    .array(
      z.object({
        path: z.string().min(1),
        title: z.string().min(1),
        layer: Layer,
        purpose: z.string().default(''),
        sections: Texts.describe('The headings that the page must have'),
        sources: Texts.describe('The files that its writer should read first'),
        builds_on: Texts.describe('Paths of earlier pages whose findings its writer needs'),
      }),
    )
    .max(50),
});
export type DocsAnswer = z.infer<typeof DocsAnswer>;

export type PageRange = { least: number; most: number };

interface DocsInput {
  focus: string;
  range: PageRange;
  /** The repository's Markdown files. */
  existing: string[];
}

const ROLE = `You are the editor of this repository's manual. You decide which pages it has and what each one covers, and other \
agents write them.`;

const LAYERS = `Give each page a \`layer\`. They are written in this order, and a later writer is told what earlier ones found:

1. \`overview\`: what the project is for, its terms, and how to get it running.
2. \`architecture\`: its parts, how data moves between them, and why it is built so.
3. \`implementation\`: how the hard parts work, and any theory that they rest on.
4. \`usage\`: features, API, configuration and worked examples.
5. \`synthesis\`: what spans the pages, such as design decisions, limits and how to extend it.

Leave out a layer that this project has nothing for. Pages run in parallel unless one \`builds_on\` another, so name \
only those whose findings a writer needs.`;

const ANSWER = `- \`path\`: a Markdown file, from the repository root. Follow the folder and the naming of the existing \
documentation; without any, use \`docs/\`.
- \`sections\`: three to eight headings. Swell confirms that the page has each, so plan none that the code cannot fill.
- \`purpose\`: the questions that the page answers, and what it leaves to other pages.
- \`sources\`: files that you opened and that its writer should start from.
- \`index\`: the page that links to all others. Swell has it written last.`;

export function docsPrompt(context: PromptContext, { focus, range, existing }: DocsInput): Prompt {
  return readerPrompt(
    ROLE,
    issueSection(context),
    feedbackSection(context),
    guidelinesSection(context),
    existing.length === 0
      ? null
      : section(
          'The pages that exist',
          'Where one covers your subject, plan that very path, and it is updated. Never plan a second page on a ' +
            'subject, nor one that needs no change. Prefer the headings that it already has.',
          record('existing-pages', existing),
        ),
    focus === '' ? null : section('The focus', 'Plan only the pages that this calls for.', prose('focus', focus)),
    section(
      'Your job',
      `Read the manifest, the entry points and the main modules, and work out what kind of project this is (a library, \
a service, a tool, an application, research code) and who will read about it. Then plan ${range.least} to ${range.most} \
pages for that reader, besides the index.`,
      LAYERS,
    ),
    section('Your answer', ANSWER),
  );
}

/** Continues the editor's conversation. */
export function outlineErrorsPrompt(errors: string[]): Prompt {
  return readerPrompt(
    ROLE,
    'Swell compared your outline with the repository, and found these errors:',
    verbatim('errors', bullets(errors)),
    'Mend each, keep the rest, and give the whole answer again. This is the last attempt.',
  );
}

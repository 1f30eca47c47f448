import { FENCE_RULE, prose, record, verbatim } from './fence.ts';
import { bullets, compose, type Prompt, section } from './prompt.ts';
import {
  ABOUT_SWELL,
  feedbackSection,
  guidelinesSection,
  issueSection,
  type PromptContext,
  READ_ONLY,
} from './prompt-context.ts';

interface DocsInput {
  focus: string;
  range: { least: number; most: number };
  /** The repository's Markdown files. */
  existing: string[];
}

const SYSTEM = `${ABOUT_SWELL}

You are the editor of this repository's manual. You decide which pages it has and what each one covers, and other \
agents write them. ${READ_ONLY}

${FENCE_RULE}`;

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

export function docsPrompt(promptContext: PromptContext, { focus, range, existing }: DocsInput): Prompt {
  return compose(
    SYSTEM,
    issueSection(promptContext),
    feedbackSection(promptContext),
    guidelinesSection(promptContext),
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
  return compose(
    SYSTEM,
    'Swell compared your outline with the repository, and found these faults:',
    verbatim('faults', bullets(errors)),
    'Mend each, keep the rest, and give the whole answer again. This is the last attempt.',
  );
}

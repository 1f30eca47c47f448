import { posix } from 'node:path';
import type { Config } from '../../../schemas/config.ts';
import type { StepResult } from '../../../schemas/event.ts';
import { Plan, Task } from '../../../schemas/plan.ts';
import type { Assertion } from '../../../schemas/workflows.ts';
import { matchesAny } from '../../domain/paths.ts';
import { criteriaOf } from '../../domain/workflow-criteria.ts';
import { askAgent, inWorkspace } from '../../engine/steps/ask-agent.ts';
import { WorkFailedError } from '../../engine/steps/step-context.ts';
import { count } from '../../render/layout.ts';
import { isArtefact, isMarkdown, repositoryPath, stemOf, type Tree } from '../shared/commit-tree.ts';
import { readPage, unlinked } from '../shared/markdown-page.ts';
import type { WorkflowContext } from '../workflow.ts';
import { DocsAnswer, docsPrompt, Layer, outlineErrorsPrompt, type PageRange } from './docs-prompt.ts';

type PlannedPage = DocsAnswer['pages'][number];

const CITING =
  'Cite code in backticks as `path` or `path:line`, from the repository root, and only after you have opened it. ' +
  'A path in backticks counts as a citation, so show one that is only an example in a code block.';
const KEEPING = 'The page exists. Keep what is still true, and keep its headings, since links may point at them.';

/** A focus may need only one page. */
export function pageRange(files: number, focus: string): PageRange {
  const [least, most] = files < 20 ? [5, 8] : files <= 100 ? [10, 15] : [15, 25];
  return { least: focus === '' ? least : 1, most };
}

function existingPages({ files }: Tree, config: Config): string[] {
  return [...files.keys()].filter((path) => isMarkdown(path) && !isArtefact(path) && !matchesAny(path, config.tests));
}

function subjectOf(path: string): string {
  return stemOf(path)
    .toLowerCase()
    .replace(/^\d+[-_. ]|[-_. ]/g, '');
}

/** A page of the same name in the same folder, the root or a documentation folder. */
function doubleOf(path: string, existing: string[]): string | undefined {
  const namesFolder = ['readme', 'index'].includes(subjectOf(path));
  return existing.find((other) => {
    const [folder, theirs] = [posix.dirname(path), posix.dirname(other)];
    if (namesFolder) return folder === theirs && ['readme', 'index'].includes(subjectOf(other));
    return subjectOf(other) === subjectOf(path) && (folder === theirs || /^(?:\.|docs?)$/.test(theirs));
  });
}

/** Why the outline cannot become a plan; empty when it can. */
export function outlineErrors({ index, pages }: DocsAnswer, tree: Tree, config: Config, range: PageRange): string[] {
  const existing = existingPages(tree, config);
  const seen = new Set<string>();
  const pathError = (typed: string): string | null => {
    const path = repositoryPath(typed);
    if (path === null) return `${typed} is outside the repository. Use a path from its root.`;
    if (!isMarkdown(path)) return `${path} is not a Markdown file.`;
    if (matchesAny(path, config.protected)) return `${path} is protected. Leave it out.`;
    if (seen.has(path.toLowerCase())) return `${path} is named twice. Each page, and the index, has a file of its own.`;
    seen.add(path.toLowerCase());
    const double = tree.files.has(path) ? undefined : doubleOf(path, existing);
    return double ? `${path} would double ${double}. Plan to update that page.` : null;
  };
  const fits = pages.length >= range.least && pages.length <= range.most;
  return [
    ...[...pages.map(({ path }) => path), index].flatMap((path) => pathError(path) ?? []),
    ...pages.filter(({ sections }) => sections.length === 0).map(({ path }) => `${path} has no sections.`),
    ...(fits ? [] : [`There are ${pages.length} pages. This repository calls for ${range.least} to ${range.most}.`]),
  ];
}

function inLayers(pages: PlannedPage[]): PlannedPage[] {
  const clean = (path: string): string => repositoryPath(path) ?? path;
  return pages
    .map((page) => ({ ...page, path: clean(page.path), builds_on: page.builds_on.map(clean) }))
    .sort((one, other) => Layer.options.indexOf(one.layer) - Layer.options.indexOf(other.layer));
}

/** Only earlier pages count, so there is no cycle. A page that names none builds on the layer before its own. */
function foundationOf(page: PlannedPage, earlier: PlannedPage[]): number[] {
  const below = earlier.findLast(({ layer }) => layer !== page.layer)?.layer;
  const named = earlier.flatMap(({ path }, index) => (page.builds_on.includes(path) ? index : []));
  return named.length > 0 ? named : earlier.flatMap(({ layer }, index) => (layer === below ? index : []));
}

/** One task for each page of a sound outline, and the index last. */
export async function docsPlan(answer: DocsAnswer, tree: Tree): Promise<{ plan: Plan; assertions: Assertion[] }> {
  const pages = inLayers(answer.pages);
  const paths = pages.map(({ path }) => path);
  const index = repositoryPath(answer.index) ?? answer.index;
  const contents = pages.map(({ path, title }) => `${path} (${title})`).join(', ');
  const tasks: Task[] = [];
  const assertions: Assertion[] = [];

  function addTask(page: Omit<PlannedPage, 'layer' | 'sections' | 'builds_on'>, after: number[], own: Assertion): void {
    const { path, title, purpose, sources } = page;
    const exists = tree.files.has(path);
    const parents = after.flatMap((position) => tasks[position] ?? []);
    const asserted: Assertion[] = [own, { kind: 'references', path }, { kind: 'only-documentation' }];
    assertions.push(...asserted);
    tasks.push(
      Task.parse({
        id: `D${tasks.length + 1}`,
        title,
        description: purpose,
        action: exists ? 'update' : 'create',
        files: [{ path, action: exists ? 'modify' : 'create' }],
        implementation: [
          ...(exists ? [KEEPING] : []),
          CITING,
          `Link to the manual's other pages by relative links, also to those that are not written yet: ${contents}.`,
          'In `findings`, give the terms and facts that later pages should build on.',
        ],
        hints: { read: sources.filter((source) => tree.files.has(source)) },
        depends_on: parents.map(({ id }) => id),
        context_from: [...new Set(parents.flatMap(({ id, context_from = [] }) => [...context_from, id]))],
        criteria: criteriaOf(asserted),
        commit: { type: 'docs', subject: `${exists ? 'update' : 'add'} ${path}` },
      }),
    );
  }

  for (const [position, page] of pages.entries()) {
    const { path, sections } = page;
    addTask(page, foundationOf(page, pages.slice(0, position)), { kind: 'sections', path, sections });
  }
  // An index that lacks nothing would give an empty patch, which fails a task.
  const indexPage = readPage((await tree.read(index)) ?? '');
  if (!indexPage || unlinked(indexPage, index, paths, tree).length > 0) {
    const purpose = 'Link to every page of the manual, in reading order, with a line on what each one answers.';
    const own: Assertion = { kind: 'indexed', path: index, pages: paths };
    addTask({ path: index, title: 'Index of the manual', purpose, sources: paths }, [...pages.keys()], own);
  }
  const summary = `Document the project in ${count(pages.length, 'page')}`;
  return { plan: Plan.parse({ summary, approach: answer.project, analysis: { risk: 'low' }, tasks }), assertions };
}

export async function planDocs(context: WorkflowContext, focus: string): Promise<StepResult> {
  const { promptContext, commit, tree } = context;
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

import { posix } from 'node:path';
import { toString as textOf } from 'mdast-util-to-string';
import type { Issue } from '../../schemas/issue.ts';
import { DEFAULT_PRIORITY, type IssueDraft } from '../../schemas/issue-text.ts';
import type { Repository } from '../../schemas/repository.ts';
import { type Context, findKnown, register, send } from '../engine/deliveries/context.ts';
import { isPriorityLabel } from '../engine/deliveries/trigger-labels.ts';
import { readPolicy } from '../engine/policy.ts';
import { openMirror, type Services } from '../engine/services.ts';
import { treeSource } from '../engine/tree-source.ts';
import { type FiledIssue, issueFiler, type NewIssue } from '../github/filing.ts';
import { listOpenIssues } from '../github/issues-api.ts';
import { bareSnapshot } from '../github/snapshot.ts';
import { likelyDuplicates } from '../intake/duplicates.ts';
import { parseMarkdown } from '../intake/markdown.ts';
import { draftsToFile, readPlanFile } from '../plan-files/read-plan-file.ts';
import { paragraphs } from '../render/layout.ts';
import type { filedText } from '../render/replies.ts';
import { block, fit, inline, plain } from '../render/text.ts';

const TITLE_CHARS = 200;
/** More than an issue holds, so that it is `fit` that cuts, and says so. */
const BODY_CHARS = 70_000;

interface Draft {
  title: string;
  body: string;
  labels: string[];
  priority: number | null;
}

/** Untrusted text that keeps its headings, by which an issue is sorted into its parts. */
function withHeadings(text: string): string {
  const parts = parseMarkdown(text)?.children.map((node) =>
    node.type === 'heading'
      ? `### ${inline(textOf(node))}`
      : block(text.slice(node.position?.start.offset, node.position?.end.offset), BODY_CHARS),
  );
  return parts ? parts.join('\n\n') : block(text, BODY_CHARS);
}

/** The text is a user's, posted under Swell's name, and its labels must not pass for Swell's own. */
export function postable(draft: Draft, footer: string, key: string): NewIssue {
  const labels = draft.labels.filter((label) => !/^swell(:|$)/i.test(label) && !isPriorityLabel(label));
  if (draft.priority !== null && draft.priority !== DEFAULT_PRIORITY) labels.push(`P${draft.priority}`);
  const body = paragraphs(fit(withHeadings(draft.body.slice(0, BODY_CHARS))), footer);
  return { title: plain(draft.title, TITLE_CHARS) || 'Untitled', body, labels, key };
}

export async function registerFiled(
  context: Context,
  { title, body, labels }: NewIssue,
  fields: Omit<Parameters<typeof register>[1], 'snapshot'> & { number: number; url: string },
): Promise<Issue> {
  const author = await context.client.login();
  return register(context, { ...fields, snapshot: bareSnapshot({ title, body, labels, author }) });
}

/** The issues in a file of the repository's base branch, each after those that it depends on. */
export async function committedDrafts(
  services: Services,
  repository: Repository,
  { path, idea }: { path: string; idea: number | null },
): Promise<{ drafts: IssueDraft[]; warnings: string[] }> {
  const mirror = await openMirror(services, repository);
  const { commit } = await readPolicy(mirror, repository);
  const reading = await readPlanFile(await treeSource(mirror, commit), path);
  return { drafts: draftsToFile(reading, path, idea), warnings: reading.warnings };
}

/** The same for every spelling of the path, so that a second import finds the first. */
export function importKeyOf(path: string, draft: IssueDraft): string {
  return `${posix.join('/', path.replaceAll('\\', '/'), '.')}#${draft.id}`;
}

/** The issues are filed and stored with their plans. A label starts each one, as it does any other. */
export async function fileDrafts(
  context: Context,
  path: string,
  drafts: IssueDraft[],
): Promise<Parameters<typeof filedText>[0]> {
  const { client } = context;
  const open = await listOpenIssues(client);
  const file = issueFiler(client);
  const numbers = new Map<string, number>();
  const items: Parameters<typeof filedText>[0] = [];

  for (const draft of drafts) {
    const importKey = importKeyOf(path, draft);
    const earlier = (await findKnown(context, { import_key: importKey }))?.number;
    const after = draft.depends_on.map((id) => `#${numbers.get(id)}`);
    const wanted = postable(draft, after.map((ref) => `Depends on ${ref}.`).join('\n'), importKey);
    const filed = earlier ? { number: earlier, url: null } : await file(wanted);
    const { number, url } = filed;
    if (url) await registerFiled(context, wanted, { number, url, importKey, after, request: { given: draft.plan } });
    numbers.set(draft.id, number);
    const others = earlier ? [] : open.filter((other) => other.number !== number);
    const duplicates = likelyDuplicates(draft, others).map((other) => other.number);
    items.push({ number, title: wanted.title, existing: Boolean(earlier), duplicates });
  }
  return items;
}

/** Files one issue on GitHub, and names the open ones that seem to say the same. */
export async function fileIssue(
  { client }: Context,
  draft: Draft,
  wanted: NewIssue,
): Promise<FiledIssue & { duplicates: number[] }> {
  const open = await listOpenIssues(client);
  const filed = await issueFiler(client)(wanted);
  const others = open.filter(({ number }) => number !== filed.number);
  return { ...filed, duplicates: likelyDuplicates(draft, others).map(({ number }) => number) };
}

/** Has a filed issue planned and carried out, as `swell:auto` would. */
export async function startAtOnce(context: Context, issue: Issue): Promise<void> {
  await send(context, issue, { type: 'trigger', snapshot: issue.snapshot, auto: true });
}

import { posix } from 'node:path';
import { toString as textOf } from 'mdast-util-to-string';
import type { Issue } from '../../../schemas/issue.ts';
import { DEFAULT_PRIORITY, type IssueDraft } from '../../../schemas/issue-text.ts';
import type { Repository } from '../../../schemas/repository.ts';
import type { SlashCommand } from '../../../schemas/slash-command.ts';
import { issueFiler, type NewIssue } from '../../github/filing.ts';
import { listOpenIssues } from '../../github/issues.ts';
import { bareSnapshot } from '../../github/snapshot.ts';
import { draftFromText } from '../../intake/draft.ts';
import { likelyDuplicates } from '../../intake/duplicates.ts';
import { parseMarkdown } from '../../intake/markdown.ts';
import { draftsToFile, readPlanFile } from '../../plan-files/read.ts';
import { bullets, paragraphs, section } from '../../render/layout.ts';
import { filedText } from '../../render/replies.ts';
import { block, fit, inline, plain } from '../../render/text.ts';
import { readPolicy } from '../policy.ts';
import { openMirror, type Services } from '../services.ts';
import { treeSource } from '../tree-source.ts';
import { type Context, findKnown, register, send } from './context.ts';
import type { Subject } from './delivery.ts';
import { AUTO_LABEL, isPriorityLabel } from './labels.ts';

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

export async function fileNew(
  context: Context,
  command: Extract<SlashCommand, { name: 'new' }>,
  origin: Subject,
): Promise<string> {
  const draft = draftFromText(command.text);
  const priority = command.priority ?? draft.priority;
  const wanted = postable(
    { ...draft, priority },
    `<sub>Asked for by ${inline(context.sender)} in #${origin.number}.</sub>`,
    context.key,
  );
  if (command.yes) wanted.labels.push(AUTO_LABEL);
  const open = await listOpenIssues(context.client);
  const filed = await issueFiler(context.client)(wanted);
  if (command.yes) {
    const issue = await registerFiled(context, wanted, filed);
    await send(context, issue, { type: 'trigger', snapshot: issue.snapshot, auto: true });
  }
  const others = open.filter(({ number }) => number !== filed.number);
  const duplicates = likelyDuplicates(draft, others).map(({ number }) => number);
  return filedText([{ number: filed.number, title: wanted.title, existing: false, duplicates }]);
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

export async function importIssues(
  context: Context,
  command: Extract<SlashCommand, { name: 'import' }>,
): Promise<string> {
  const { drafts, warnings } = await committedDrafts(context.services, context.client.repository, command);
  const items = await fileDrafts(context, command.path, drafts);
  for (const { number } of command.yes ? items : []) {
    const issue = await findKnown(context, { number });
    if (issue?.phase !== 'registered') continue;
    await send({ ...context, key: `${context.key}/${number}` }, issue, {
      type: 'trigger',
      snapshot: issue.snapshot,
      auto: true,
    });
  }
  const next = items.length > 0 && !command.yes && 'The label `swell` or `swell:auto` starts each one.';
  return fit(paragraphs(filedText(items), next, section('Notes', bullets(warnings.map((note) => inline(note))))));
}

import { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';
import { type Issue, issueLabel } from '../../schemas/issue.ts';
import { repositoryName } from '../../schemas/repository.ts';
import { shortened } from '../render/terminal-table.ts';
import { removeIssue } from '../store/delete-issue.ts';
import { findIssueByRef } from '../store/issue-documents.ts';
import { getRepository } from '../store/repositories.ts';
import { type CommandContext, defineCommand, OPERATOR } from './command.ts';
import { ONE_ISSUE, PriorityField } from './input-fields.ts';
import { type IssueSummary, loadSummary } from './issue-json.ts';
import { issueLine } from './issue-terminal-text.ts';
import { attendTo, issueByRef, numberedRef, sendAsOperator } from './lookup.ts';
import { LONGEST_TEXT } from './new.ts';

/** A dependency as it is stored: `#12` on GitHub, where it need not be Swell's, and an id in a local repository. */
async function resolveDependency(context: CommandContext, issue: Issue, ref: string): Promise<string> {
  const numbered = numberedRef(ref);
  const repo = repositoryName(await getRepository(context.store.db, issue.repositoryId));
  const isHere = (numbered?.name ?? repo).toLowerCase() === repo.toLowerCase();
  if (numbered && issue.number !== null && isHere) return `#${numbered.number}`;
  const other = await issueByRef(context, { id: ref, repo });
  if (other.repositoryId === issue.repositoryId) return issueLabel(other);
  throw new InputError(`${ref} is not in ${repo}. An issue can only come after one of its own repository.`);
}

async function refuseCycle({ store }: CommandContext, issue: Issue, added: string): Promise<void> {
  const reached = new Set([added]);
  for (const ref of reached) {
    const other = await findIssueByRef(store.db, issue.repositoryId, ref);
    if (other?.id === issue.id) {
      const why = ref === added ? 'An issue cannot come after itself.' : `${added} already comes after it.`;
      throw new InputError(`${issueLabel(issue)} cannot come after ${added}. ${why}`);
    }
    for (const next of other?.after ?? []) reached.add(next);
  }
}

async function dependencyChanges(
  context: CommandContext,
  issue: Issue,
  refs: { after: string[]; not_after: string[] },
): Promise<{ add: string[]; remove: string[] }> {
  const add = await Promise.all(refs.after.map((ref) => resolveDependency(context, issue, ref)));
  for (const ref of add) await refuseCycle(context, issue, ref);
  const remove: string[] = [];
  for (const ref of refs.not_after) {
    const stored = issue.after.includes(ref) ? ref : await resolveDependency(context, issue, ref);
    if (!issue.after.includes(stored)) {
      throw new InputError(
        `${issueLabel(issue)} does not come after ${ref}. \`swell issue show ${issue.id}\` lists what it does.`,
      );
    }
    remove.push(stored);
  }
  return { add, remove };
}

export const editIssue = defineCommand({
  summary: "Change an issue's text, labels, priority or dependencies",
  permission: 'write',
  input: z.strictObject({
    ...ONE_ISSUE,
    title: z.string().trim().min(1).max(256).optional().describe('The new title'),
    body: z.string().max(LONGEST_TEXT).optional().describe('The new text'),
    labels: z.array(z.string()).optional().describe('The new labels'),
    priority: PriorityField.optional(),
    after: z.array(z.string()).default([]).describe('Add these issues as dependencies'),
    not_after: z.array(z.string()).default([]).describe('Remove these dependencies'),
  }),
  async run(context, input): Promise<IssueSummary> {
    const { title, body, labels, priority } = input;
    const issue = await issueByRef(context, input);
    const rewrites = (title ?? body ?? labels) !== undefined;
    const { add, remove } = await dependencyChanges(context, issue, input);
    const relinks = add.length + remove.length > 0;
    if (!rewrites && !relinks && !priority) {
      throw new InputError('Say what to change: --title, --body, --labels, --priority, --after or --not-after.');
    }
    if (rewrites && issue.number !== null) {
      throw new InputError(
        `The text and labels of #${issue.number} are GitHub's. Edit them there, then \`/swell plan\`.`,
      );
    }
    if (remove.length > 0 && issue.state === 'queued') await attendTo(context, [issue]);
    if (rewrites) await sendAsOperator(context, issue.id, { type: 'edit', title, body, labels });
    if (relinks) await sendAsOperator(context, issue.id, { type: 'depend', add, remove });
    if (priority) await sendAsOperator(context, issue.id, { type: 'prioritise', priority });
    return loadSummary(context.store.db, issue.id);
  },
  cli: { operands: ['id'], text: issueLine },
  mcp: true,
});

export const deleteIssue = defineCommand({
  summary: 'Forget an issue and its transcripts; its events, costs and branch stay, and so does GitHub',
  permission: 'delete',
  input: z.strictObject(ONE_ISSUE),
  async run(context, input): Promise<{ deleted: IssueSummary }> {
    const { id } = await issueByRef(context, input);
    const deleted = await loadSummary(context.store.db, id);
    await removeIssue(context.store, id, OPERATOR.actor);
    return { deleted };
  },
  cli: { operands: ['id'], text: ({ deleted }) => `Deleted ${deleted.id}: ${shortened(deleted.title)}` },
  mcp: true,
});

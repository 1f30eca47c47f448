import { z } from 'zod';
import type { TaskRun } from '../../schemas/execution.ts';
import type { Issue } from '../../schemas/issue.ts';
import { runOf } from '../domain/tasks.ts';
import { openMirror } from '../engine/services.ts';
import { loadAcceptedPatchKey } from '../store/issue-history.ts';
import { loadPatch } from '../store/patches.ts';
import { getRepository } from '../store/repositories.ts';
import { type CommandContext, defineCommand } from './command.ts';
import { ONE_ISSUE } from './input-fields.ts';
import { issueByRef, unknownTask } from './lookup.ts';
import { EXIT } from './terminal.ts';

interface Patch {
  /** `saved` is what an unfinished or failed task has edited so far. */
  kind: 'published' | 'accepted' | 'saved';
  title: string;
  patch: string;
}

async function loadRedacted(context: CommandContext, kind: Patch['kind'], title: string, key: string): Promise<Patch> {
  return { kind, title, patch: context.secrets.redact((await loadPatch(context.store.db, key)).toString()) };
}

export async function loadTaskPatch(context: CommandContext, issue: Issue, run: TaskRun): Promise<Patch[]> {
  const { task, state, carried } = run;
  if (carried)
    return [await loadRedacted(context, 'saved', `Saved edits of ${task.id} (${state.status})`, carried.patch)];
  const key = state.status === 'completed' && (await loadAcceptedPatchKey(context.store.db, issue.id, state.endedAt));
  return key ? [await loadRedacted(context, 'accepted', `Accepted: ${task.title}`, key)] : [];
}

/** What is published, then each accepted commit that is not, then the edits of the tasks that are not accepted. */
export async function* loadIssuePatches(context: CommandContext, issue: Issue): AsyncGenerator<Patch> {
  const { execution, repositoryId, branch } = issue;
  if (execution?.publication) {
    const { base, commit } = execution.publication;
    const mirror = await openMirror(context, await getRepository(context.store.db, repositoryId));
    for (const sha of [base, commit]) await mirror.ensureCommit(sha);
    const patch = context.secrets.redact((await mirror.diff(base, commit)).toString());
    yield { kind: 'published', title: `On ${branch} at ${commit.slice(0, 7)}`, patch };
  }
  for (const { message, patch } of execution?.branchState?.changes ?? []) {
    yield loadRedacted(context, 'accepted', `Not yet pushed: ${message.split('\n')[0]}`, patch);
  }
  for (const run of execution?.tasks ?? []) if (run.carried) yield* await loadTaskPatch(context, issue, run);
}

export const diff = defineCommand({
  summary: "Show the patch of an issue or of one task so far, a failed task's included",
  permission: 'read',
  input: z.strictObject({ ...ONE_ISSUE, task: z.string().optional().describe("A task's id") }),
  async run(context, { task, ...ref }): Promise<{ patches: Patch[] }> {
    const issue = await issueByRef(context, ref);
    if (task === undefined) {
      const patches: Patch[] = [];
      for await (const patch of loadIssuePatches(context, issue)) patches.push(patch);
      return { patches };
    }
    const run = issue.execution && runOf(issue.execution, task);
    if (run) return { patches: await loadTaskPatch(context, issue, run) };
    throw unknownTask(issue, task);
  },
  cli: {
    operands: ['id', 'task'],
    async perform({ terminal, call }, input) {
      const { patches } = await call(input);
      if (terminal.json) terminal.result({ patches }, '');
      else if (patches.length === 0) terminal.warn('Nothing has been edited yet.');
      else {
        for (const { title, patch } of patches) {
          // Apart from the patch, so that what is piped away can go to `git apply`.
          terminal.warn(title);
          terminal.file(patch);
        }
      }
      return EXIT.done;
    },
  },
  mcp: true,
});

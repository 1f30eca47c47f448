import { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';
import type { Issue } from '../../schemas/issue.ts';
import { IssueState, type Spend } from '../../schemas/issue.ts';
import { Snapshot } from '../../schemas/issue-text.ts';
import { Plan } from '../../schemas/plan.ts';
import { readPolicy } from '../engine/policy.ts';
import { openMirror } from '../engine/services.ts';
import { loadSpend } from '../store/agent-runs.ts';
import { dispatch, registerIssue } from '../store/dispatch.ts';
import { findIssue, issuesInStates, queueEntries } from '../store/issue-documents.ts';
import { addSyncJob, jobGroups } from '../store/job-queue.ts';
import { EVERY_QUEUE, readPause } from '../store/queues.ts';
import { getRepository } from '../store/repositories.ts';
import { costsOfIssues } from '../store/statistics.ts';
import { WORKFLOWS } from '../workflows/built-in.ts';
import { type CommandContext, defineCommand, OPERATOR } from './command.ts';
import { changeMark, issueById, localRepository, nextChange, sendAsOperator } from './lookup.ts';

const requests = Object.values(WORKFLOWS).map(({ request }) => request(z));
const Workflow = z.discriminatedUnion('kind', requests as [(typeof requests)[number]]);

export const startRun = defineCommand({
  summary: 'Register an issue in a local repository and plan it',
  permission: 'write',
  input: z.object({
    repo: z.string().describe('The absolute path of the repository'),
    snapshot: Snapshot,
    url: z.string().nullable().default(null),
    plan: Plan.nullable().default(null),
    workflow: Workflow.nullable().default(null),
    auto: z.boolean().default(false),
    bare: z.boolean().optional().describe('Run Claude Code alone, to compare with'),
  }),
  async run(context, { repo, snapshot, url, plan, workflow, auto, bare }): Promise<{ id: string }> {
    const repository = await localRepository(context, repo);
    // A mistake in swell.yml is the user's to mend first, and should leave no failed issue behind.
    await readPolicy(await openMirror(context, repository), repository);
    await context.attend();
    const fields = { repositoryId: repository.id, number: null, snapshot, url };
    const { issue } = await registerIssue(context.store, fields, OPERATOR.actor);
    await context.attend(issue.id);
    const request = { given: plan, workflow, auto, bare };
    await sendAsOperator(context, issue.id, { type: 'plan', snapshot: null, request });
    return { id: issue.id };
  },
});

async function latestRun(context: CommandContext, repo: string): Promise<Issue> {
  const repository = await localRepository(context, repo);
  const states = IssueState.exclude(['registered']).options;
  const latest = (await issuesInStates(context.store.db, states, repository.id)).findLast(
    ({ request }) => !request.init,
  );
  if (!latest)
    throw new InputError(`There is no run to resume in ${repository.path}. Start one: swell run "what to do"`);
  return latest;
}

export const resumeRun = defineCommand({
  summary: "Continue a run: the given one, or the repository's latest",
  permission: 'write',
  input: z.object({ repo: z.string(), id: z.string().optional() }),
  async run(context, { repo, id }): Promise<{ id: string }> {
    const issue = id ? await issueById(context, id) : await latestRun(context, repo);
    await context.attend(issue.id);
    if (issue.suspension && 'until' in issue.suspension) {
      // Its time may have come just now, and then there is nothing left to resume.
      await dispatch(context.store, issue.id, { type: 'resume' }, OPERATOR);
    } else if (issue.suspension) await sendAsOperator(context, issue.id, { type: 'resume' });
    else if (issue.phase === 'registered')
      await sendAsOperator(context, issue.id, { type: 'plan', snapshot: null, request: {} });
    else if (issue.state === 'queued')
      await dispatch(context.store, issue.id, { type: 'placed', placement: null }, OPERATOR);
    await addSyncJob(context.store, { kind: 'queue', repositoryId: issue.repositoryId });
    return { id: issue.id };
  },
});

export interface Progress {
  issue: Issue;
  spend: Spend;
  /** Of a local repository. */
  folder: string | null;
  /** Pass it to the next call, to wait for what comes after. */
  seen: string;
}

async function loadProgress({ store: { db } }: CommandContext, issue: Issue): Promise<Omit<Progress, 'seen'>> {
  const repository = await getRepository(db, issue.repositoryId);
  return { issue, spend: await loadSpend(db, issue.id), folder: repository.kind === 'local' ? repository.path : null };
}

export const followIssue = defineCommand({
  summary: 'Wait a few seconds at most for an issue to change, and give it',
  permission: 'read',
  input: z.object({ id: z.string(), seen: z.string().default('') }),
  async run(context, { id, seen }): Promise<Progress> {
    let issue = await issueById(context, id);
    if (issue.active.length > 0 || ['queued', 'waiting'].includes(issue.state)) await context.attend(issue.id);
    if (changeMark(issue) === seen) issue = await nextChange(context, issue);
    return { ...(await loadProgress(context, issue)), seen: changeMark(issue) };
  },
});

export interface Watched {
  issues: Issue[];
  /** What they have cost together. */
  costUsd: number;
  /** False once nothing more happens to them without a person or a wait. */
  moving: boolean;
  modelPause: string | null;
}

/** The issues, and the approved ones that wait for them and so start when they end. */
async function withDependants({ store }: CommandContext, ids: string[]): Promise<Issue[]> {
  const found = await Promise.all(ids.map((id) => findIssue(store.db, id)));
  const issues = new Map(found.flatMap((issue) => (issue ? [[issue.id, issue]] : [])));
  for (const repositoryId of new Set([...issues.values()].map((issue) => issue.repositoryId))) {
    for (const { id, after } of await queueEntries(store.db, repositoryId)) {
      const dependant = !issues.has(id) && after.some((ref) => issues.has(ref)) && (await findIssue(store.db, id));
      if (dependant) issues.set(id, dependant);
    }
  }
  return [...issues.values()];
}

export const watchWork = defineCommand({
  summary: 'Keep a runner on some local issues, and tell whether they still move',
  permission: 'write',
  input: z.strictObject({ ids: z.array(z.string()) }),
  async run(context, { ids }): Promise<Watched> {
    const { store } = context;
    // The jobs come first: where there are none, the issues that are read next can no longer change.
    const groups = await jobGroups(store.db);
    const issues = await withDependants(context, ids);
    for (const { id } of issues) await context.attend(id);
    const ours = new Set(issues.flatMap(({ id, repositoryId }) => [id, repositoryId]));
    const moving = groups.some(({ group }) => ours.has(group));
    const costs = await costsOfIssues(
      store.db,
      issues.map(({ id }) => id),
    );
    const costUsd = [...costs.values()].reduce((sum, cost) => sum + cost, 0);
    return { issues, costUsd, moving, modelPause: (await readPause(store.db, EVERY_QUEUE))?.reason ?? null };
  },
});

export const latestWorkflow = defineCommand({
  summary: "Find a local repository's latest run of a built-in workflow",
  permission: 'read',
  input: z.object({ repo: z.string(), workflow: Workflow }),
  async run(context, { repo, workflow: { kind } }): Promise<{ id: string }> {
    const repository = await localRepository(context, repo);
    const issues = await issuesInStates(context.store.db, IssueState.options, repository.id);
    const latest = issues.findLast(({ request }) => request.workflow?.kind === kind);
    if (!latest) throw new InputError(`${repository.path} has no run of ${kind} yet. Start one: swell ${kind}`);
    return { id: latest.id };
  },
});

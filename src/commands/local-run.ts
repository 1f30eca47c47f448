import { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';
import { type Issue, IssueState, type Spend } from '../../schemas/issue.ts';
import { Snapshot } from '../../schemas/issue-text.ts';
import { Plan } from '../../schemas/plan.ts';
import { Workflow } from '../../schemas/workflows.ts';
import { readPolicy } from '../engine/policy.ts';
import { openMirror } from '../engine/services.ts';
import { loadSpend } from '../store/agent-runs.ts';
import { dispatch, registerIssue } from '../store/dispatch.ts';
import { issuesInStates } from '../store/issues.ts';
import { addSyncJob } from '../store/job-queue.ts';
import { type ActionContext, defineAction, OPERATOR } from './action.ts';
import { issueById, localRepository, order } from './lookup.ts';

const LONGEST_WAIT_MS = 5000;

export const startRun = defineAction({
  summary: 'Register an issue in a local repository and plan it',
  effect: 'write',
  input: z.object({
    repo: z.string().describe('The absolute path of the repository'),
    snapshot: Snapshot,
    url: z.string().nullable().default(null),
    plan: Plan.nullable().default(null),
    workflow: Workflow.nullable().default(null),
    auto: z.boolean().default(false),
  }),
  async run(context, { repo, snapshot, url, plan, workflow, auto }): Promise<{ id: string }> {
    const repository = await localRepository(context, repo);
    // A mistake in swell.yml is the user's to mend first, and should leave no failed issue behind.
    await readPolicy(await openMirror(context, repository), repository);
    await context.attend();
    const fields = { repositoryId: repository.id, number: null, snapshot, url };
    const { issue } = await registerIssue(context.store, fields, OPERATOR.actor);
    await context.attend(issue.id);
    await order(context, issue.id, { type: 'plan', snapshot: null, request: { given: plan, workflow, auto } });
    return { id: issue.id };
  },
});

async function latestRun(context: ActionContext, repo: string): Promise<Issue> {
  const repository = await localRepository(context, repo);
  const states = IssueState.exclude(['registered']).options;
  const latest = (await issuesInStates(context.store.db, states, repository.id)).at(-1);
  if (!latest)
    throw new InputError(`There is no run to resume in ${repository.path}. Start one: swell run "what to do"`);
  return latest;
}

export const resumeRun = defineAction({
  summary: "Continue a run: the given one, or the repository's latest",
  effect: 'write',
  input: z.object({ repo: z.string(), id: z.string().optional() }),
  async run(context, { repo, id }): Promise<{ id: string }> {
    const issue = id ? await issueById(context, id) : await latestRun(context, repo);
    await context.attend(issue.id);
    if (issue.suspension) await order(context, issue.id, { type: 'resume' });
    else if (issue.phase === 'registered')
      await order(context, issue.id, { type: 'plan', snapshot: null, request: {} });
    else if (issue.state === 'queued')
      await dispatch(context.store, issue.id, { type: 'placed', placement: null }, OPERATOR);
    await addSyncJob(context.store, { kind: 'queue', repositoryId: issue.repositoryId });
    return { id: issue.id };
  },
});

export interface Progress {
  issue: Issue;
  spend: Spend;
  /** Pass it to the next call, to wait for what comes after. */
  seen: string;
}

export const followIssue = defineAction({
  summary: 'Wait a few seconds at most for an issue to change, and give it',
  effect: 'read',
  input: z.object({ id: z.string(), seen: z.string().default('') }),
  async run(context, { id, seen }): Promise<Progress> {
    const { store } = context;
    let wake = (): void => {};
    const woken = new Promise<void>((resolve) => {
      wake = resolve;
    });
    const timer = setTimeout(wake, LONGEST_WAIT_MS);
    const unsubscribe = store.subscribe((signal) => signal.kind === 'issue' && signal.issueId === id && wake());
    const mark = (issue: Issue): string => `${issue.updatedAt}:${issue.attempts}:${issue.state}`;
    try {
      let issue = await issueById(context, id);
      if (issue.active.length > 0 || issue.state === 'queued') await context.attend(issue.id);
      if (mark(issue) === seen) issue = await woken.then(() => issueById(context, id));
      return { issue, spend: await loadSpend(store.db, issue.id), seen: mark(issue) };
    } finally {
      clearTimeout(timer);
      unsubscribe();
    }
  },
});

import { z } from 'zod';
import { readCiFailures } from '../src/engine/deliveries/ci-failures.ts';
import { loadLiveIssues, say, send, waitForPublication } from '../src/engine/deliveries/context.ts';
import { readRevision } from '../src/engine/deliveries/threads.ts';
import { CHECK_NAME, ensureCheckRun, issueOfCheck } from '../src/github/check-runs.ts';
import { FAILED_CONCLUSIONS, FAILED_STATES } from '../src/github/ci.ts';
import { readPull } from '../src/github/pulls-api.ts';
import { refusalText } from '../src/render/replies.ts';
import { findIssue } from '../src/store/issue-documents.ts';
import { Handler, Text } from './handler.ts';

const onCommit = { head_sha: z.string(), app: z.object({ id: z.number().nullable() }).nullish() };
const Run = z.object({
  check_run: z.object({ ...onCommit, name: z.string(), conclusion: Text, external_id: Text }),
  requested_action: z.object({ identifier: z.string() }).nullish(),
});
const Suite = z.object({ check_suite: z.object(onCommit) });
const Status = z.object({ sha: z.string(), state: z.string(), context: z.string() });
const Clicked = { action: z.enum(['verify', 'fix']), head: z.string(), issueId: z.string().nullable() };

const clicked = new Handler('check-action', Clicked)
  .on(['check_run.requested_action', 'check_run.rerequested'], Run, async (payload, { fromBot, appId }) => {
    const { app, head_sha: head, external_id } = payload.check_run;
    const action = payload.requested_action?.identifier ?? 'verify';
    if (fromBot || app?.id !== appId || (action !== 'verify' && action !== 'fix')) return null;
    return { action, head, issueId: issueOfCheck(external_id) };
  })
  .on(['check_suite.rerequested'], Suite, async ({ check_suite: { app, head_sha: head } }, { fromBot, appId }) =>
    !fromBot && app?.id === appId ? { action: 'verify', head, issueId: null } : null,
  )
  .process(async (context, { action, head, issueId }) => {
    const issue = issueId
      ? await findIssue(context.services.store.db, issueId)
      : (await loadLiveIssues(context)).find(({ execution }) => execution?.publication?.commit === head);
    if (issue?.repositoryId !== context.client.repository.id || !issue.pull) return;
    if (!(await context.isMaintainer(context.sender))) return;
    const request = action === 'fix' && (await readRevision(context, issue, '', 'waiting'));
    const { refusal } = await send(
      context,
      issue,
      request ? { type: 'revise', request, head: null } : { type: 'verify' },
    );
    if (refusal) await say(context, issue.pull.number, refusalText(refusal));
  });

const failed = new Handler('ci-failed', { head: z.string(), check: z.object({ name: z.string() }) })
  .on(['check_run.completed'], Run, async ({ check_run: { app, name, conclusion, head_sha: head } }, lookup) => {
    if (app?.id === lookup.appId || name === CHECK_NAME || !FAILED_CONCLUSIONS.includes(conclusion)) return null;
    return (await lookup.hasLiveBranch()) ? { head, check: { name } } : null;
  })
  .on(['status'], Status, async ({ sha: head, state, context: name }, lookup) => {
    if (name === CHECK_NAME || !FAILED_STATES.includes(state)) return null;
    return (await lookup.hasLiveBranch()) ? { head, check: { name } } : null;
  })
  .process(async (context, { head, check }) => {
    const own = (await loadLiveIssues(context)).filter(({ adopted }) => !adopted);
    const issue = own.find(({ execution }) => execution?.branchState?.remoteHead === head);
    if (!issue) {
      for (const other of own) waitForPublication(context, other);
      return;
    }
    const pull = issue.pull?.state === 'open' && (await readPull(context.client, issue.pull.number));
    const failures = pull ? await readCiFailures(context, issue, { ...pull, head }, check.name) : [];
    if (failures.length === 0) return;
    const request = { key: `ci/${head}/${check.name}`, source: 'ci' as const, text: '', threads: [], failures };
    await send(context, issue, { type: 'revise', request, head });
  });

const Group = z.object({ merge_group: z.object({ head_sha: z.string(), head_ref: z.string() }) });

/** A merge queue takes silence for failure. The group gets what the Swell check says of its last pull request. */
const queued = new Handler('merge-group', { head: z.string(), number: z.int() })
  .on(['merge_group.checks_requested'], Group, async ({ merge_group: { head_sha: head, head_ref } }) => {
    const number = /\/pr-(\d+)-[\da-f]+$/.exec(head_ref)?.[1];
    return number ? { head, number: Number(number) } : null;
  })
  .process(async ({ client }, { head, number }) => {
    const pull = await readPull(client, number);
    const ours = { ...client.repo, ref: pull?.head ?? head, check_name: CHECK_NAME, app_id: client.appId };
    const [own] = (await client.octokit.rest.checks.listForRef(ours)).data.check_runs;
    const fails = own?.conclusion === 'failure' || own?.conclusion === 'action_required';
    await ensureCheckRun(client, head, 'merge-group', {
      conclusion: fails ? 'failure' : 'neutral',
      title: fails ? `The Swell check of #${number} does not pass` : 'Left to the other checks',
      summary: `Swell runs nothing on a merge group. What it found is in the Swell check of #${number}.`,
      text: '',
      annotations: [],
      actions: [],
    });
  });

export const checks = [clicked, failed, queued];

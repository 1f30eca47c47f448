import { z } from 'zod';
import { loadLiveIssues, say, send, waitForPublication } from '../src/engine/deliveries/context.ts';
import { CHECK_NAME, issueOfCheck } from '../src/github/checks.ts';
import { CiCheck, ciFailure, FAILED_CONCLUSIONS, FAILED_STATES } from '../src/github/ci.ts';
import { refusalText } from '../src/render/replies.ts';
import { findIssue } from '../src/store/issues.ts';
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
    const request = { key: context.key, source: 'command' as const, text: '', threads: [], failures: [] };
    const { refusal } = await send(
      context,
      issue,
      action === 'fix' ? { type: 'revise', request, head: null } : { type: 'verify' },
    );
    if (refusal) await say(context, issue.pull.number, refusalText(refusal));
  });

const failed = new Handler('ci-failed', { head: z.string(), check: CiCheck })
  .on(['check_run.completed'], Run, async ({ check_run: { app, name, conclusion, head_sha: head } }, lookup) => {
    if (app?.id === lookup.appId || name === CHECK_NAME || !FAILED_CONCLUSIONS.includes(conclusion)) return null;
    return (await lookup.hasLiveBranch()) ? { head, check: { kind: 'check-run', name } } : null;
  })
  .on(['status'], Status, async ({ sha: head, state, context: name }, lookup) => {
    if (name === CHECK_NAME || !FAILED_STATES.includes(state)) return null;
    return (await lookup.hasLiveBranch()) ? { head, check: { kind: 'status', name } } : null;
  })
  .process(async (context, { head, check }) => {
    const own = (await loadLiveIssues(context)).filter(({ adopted }) => !adopted);
    const issue = own.find(({ execution }) => execution?.branchState?.remoteHead === head);
    if (!issue) {
      for (const other of own) waitForPublication(context, other);
      return;
    }
    const base = issue.execution?.publication?.base;
    const failure = base && issue.pull?.state === 'open' && (await ciFailure(context.client, check, { head, base }));
    if (!failure) return;
    const request = {
      key: `ci/${head}/${check.name}`,
      source: 'ci' as const,
      text: '',
      threads: [],
      failures: [failure],
    };
    await send(context, issue, { type: 'revise', request, head });
  });

export const checks = [clicked, failed];

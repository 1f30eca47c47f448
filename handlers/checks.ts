import { z } from 'zod';
import { CHECK_NAME, issueOfCheck } from '../src/github/checks.ts';
import { FAILED_CONCLUSIONS, FAILED_STATES } from '../src/github/ci.ts';
import type { Inbox } from './inbox.ts';
import { Text } from './payload.ts';

const onCommit = { head_sha: z.string(), app: z.object({ id: z.number().nullable() }).nullish() };
const Run = z.object({
  check_run: z.object({ ...onCommit, name: z.string(), conclusion: Text, external_id: Text }),
  requested_action: z.object({ identifier: z.string() }).nullish(),
});
const Suite = z.object({ check_suite: z.object(onCommit) });
const Status = z.object({ sha: z.string(), state: z.string(), context: z.string() });

export function handleChecks(inbox: Inbox, appId: number): void {
  inbox.on(['check_run.requested_action', 'check_run.rerequested'], Run, async (payload, { fromBot }) => {
    const { app, head_sha: head, external_id } = payload.check_run;
    const action = payload.requested_action?.identifier ?? 'verify';
    if (fromBot || app?.id !== appId || (action !== 'verify' && action !== 'fix')) return null;
    return { kind: 'check-action', action, head, issueId: issueOfCheck(external_id) };
  });

  inbox.on('check_suite.rerequested', Suite, async ({ check_suite: { app, head_sha: head } }, { fromBot }) =>
    !fromBot && app?.id === appId ? { kind: 'check-action', action: 'verify', head, issueId: null } : null,
  );

  inbox.on('check_run.completed', Run, async ({ check_run: { app, name, conclusion, head_sha: head } }, lookup) => {
    if (app?.id === appId || name === CHECK_NAME || !FAILED_CONCLUSIONS.includes(conclusion)) return null;
    return (await lookup.hasLiveBranch()) ? { kind: 'ci-failed', head, check: { kind: 'check-run', name } } : null;
  });

  inbox.on('status', Status, async ({ sha: head, state, context: name }, lookup) => {
    if (name === CHECK_NAME || !FAILED_STATES.includes(state)) return null;
    return (await lookup.hasLiveBranch()) ? { kind: 'ci-failed', head, check: { kind: 'status', name } } : null;
  });
}

import type { StepResult } from '../../../schemas/event.ts';
import type { Conversation } from '../../../schemas/execution.ts';
import { compactConversation } from '../../claude/run-agent.ts';
import { latestConversation } from '../../domain/tasks.ts';
import { inWorkspace } from './ask-agent.ts';
import { meteredRun, type RunSetting } from './metered-run.ts';
import { approvedOf, type HostContext } from './step-context.ts';

const LONG_CONTEXT_TOKENS = 100_000;

type Setting = Omit<RunSetting, 'role'>;

async function compactOne(context: HostContext, setting: Setting): Promise<Conversation | null> {
  if (setting.conversation?.host !== setting.workspace.host.name) return setting.conversation;
  const result = await meteredRun(context, { ...setting, role: 'compact' }, compactConversation);
  context.signal.throwIfAborted();
  // Whatever went wrong here, the next run meets it too and deals with it.
  return result.conversation ?? setting.conversation;
}

export async function compactIfLong(context: HostContext, setting: Setting): Promise<Conversation | null> {
  const long = (setting.conversation?.contextTokens ?? 0) > LONG_CONTEXT_TOKENS;
  return long ? compactOne(context, setting) : setting.conversation;
}

/** Compacts the conversations that can still be continued: those of unfinished tasks, and the latest. */
export async function compact(context: HostContext): Promise<StepResult> {
  const { execution, branchState, policy } = approvedOf(context.issue);
  const unfinished = execution.tasks.filter(({ state }) => state.status === 'pending').map((run) => run.conversation);
  const conversations: Conversation[] = [];
  await context.mirror.ensureCommit(branchState.start);
  await inWorkspace(context, branchState.start, async (workspace) => {
    for (const conversation of [...unfinished, latestConversation(execution)]) {
      if (conversations.some(({ id }) => id === conversation?.id)) continue;
      const compacted = await compactOne(context, { config: policy.config, workspace, conversation });
      if (compacted) conversations.push(compacted);
    }
  });
  return { kind: 'compacted', conversations };
}

import { posix } from 'node:path';
import type { Policy } from '../../../schemas/config.ts';
import { InputError, messageOf } from '../../../schemas/errors.ts';
import type { Trial } from '../../claude/prompts/prompt-context.ts';
import type { CheckContext } from '../../environment/check-context.ts';
import { earlyWorkspace } from '../../environment/setup.ts';
import { runScript } from '../../git/host-script.ts';
import type { Workspace } from '../../git/workspace.ts';
import { knownBaseline } from '../../verify/baseline.ts';
import { inWorkspace } from './ask-agent.ts';
import { checkContextOf, type HostContext, isSandboxed } from './step-context.ts';

// Claude Code starts each command through this script, which holds it back until the dependencies are unpacked.
const GATE = `#!/bin/sh
while test -e "\${0%/*}/unpacking"; do sleep 0.1; done
exec bash -c "$1"`;
const WRITE_GATE = 'mkdir -p "$folder"; cd "$folder"; printf "%s\\n" "$gate" >gate; chmod 755 gate; : >unpacking';

/** Where an agent works before any approval. */
export interface TrialPlace {
  workspace: Workspace;
  access: 'try' | 'read-only';
  /** Null without a shell. */
  trial: Trial | null;
}

/** The policy's own commit is the trusted base, whatever the branch is stacked on. */
export function baseContextOf(context: HostContext, policy: Policy): CheckContext {
  return { ...checkContextOf(context, policy), stacked: false };
}

/** Closes the gate before the agent's shell, and gives the way to open it. */
async function closeGate(workspace: Workspace, signal: AbortSignal): Promise<() => Promise<void>> {
  const { host } = workspace;
  const folder = posix.join(workspace.home, '../gate');
  const script = { purpose: 'prepare the shell', source: WRITE_GATE, cwd: host.root, confinement: null };
  await runScript(host, { ...script, variables: { folder, gate: GATE } }, signal);
  workspace.readable.push(folder);
  workspace.env.CLAUDE_CODE_SHELL_PREFIX = `${folder}/gate`;
  return () => host.remove(`${folder}/unpacking`);
}

/**
 * Lends `use` a disposable workspace of the commit. In a sandbox it is set up and has a shell. Without one, nothing
 * that a model wrote may run before approval, so the agent can only read.
 */
export async function inTrialWorkspace<T>(
  context: HostContext,
  { policy, commit }: { policy: Policy; commit: string },
  use: (place: TrialPlace) => Promise<T>,
): Promise<T> {
  const reading = (): Promise<T> =>
    inWorkspace(context, commit, (workspace) => use({ workspace, access: 'read-only', trial: null }));
  if (!isSandboxed(context, context.host)) return reading();
  const over = new AbortController();
  const checkContext = baseContextOf({ ...context, signal: AbortSignal.any([context.signal, over.signal]) }, policy);
  const baseline = await knownBaseline(checkContext, policy.commit);
  const early = await earlyWorkspace(checkContext, { commit, base: policy.commit }).catch((error: unknown) => {
    // The issue may be about the very thing that keeps the environment from being made.
    if (!(error instanceof InputError)) throw error;
    context.log.warn({ reason: error.message }, 'The agent gets no shell');
    return null;
  });
  if (!early) return reading();
  const { workspace, fill } = early;
  let filling: Promise<unknown> | undefined;
  try {
    if (fill) {
      // The model reads for seconds before it runs anything, and that time pays for the unpacking.
      const open = await closeGate(workspace, context.signal);
      filling = fill()
        .finally(open)
        .then((whole) => whole || Promise.reject(new Error('Setup failed, or its archive is damaged.')))
        .catch(
          (error) => over.signal.aborted || context.log.warn({ reason: messageOf(error) }, 'Setup was not unpacked'),
        );
    }
    return await use({ workspace, access: 'try', trial: { baseline } });
  } finally {
    over.abort();
    await filling;
    await workspace.dispose();
  }
}

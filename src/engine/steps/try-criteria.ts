import type { Policy } from '../../../schemas/config.ts';
import type { Plan } from '../../../schemas/plan.ts';
import { criterionFault } from '../../domain/criterion-faults.ts';
import { isManifest } from '../../environment/project-files.ts';
import { runInWorkspace } from '../../environment/run-in-workspace.ts';
import { readyWorkspace } from '../../environment/setup.ts';
import type { HostContext } from './step-context.ts';
import { baseContextOf } from './trial-workspace.ts';

/** A command that cannot work says so at once. One that is still running has got past that. */
const COMMAND_MINUTES = 0.25;
const TOTAL_MS = 60_000;
const TOOL_SETTINGS = /(?:^|\/)(?:conftest\.py|(?:GNU)?[Mm]akefile|[Jj]ustfile|pytest\.ini|tox\.ini)$/;

function changesTools({ tasks, touches }: Plan): boolean {
  const paths = tasks.flatMap(({ files }) => files.map(({ path }) => path));
  return touches.packages.length > 0 || paths.some((path) => isManifest(path) || TOOL_SETTINGS.test(path));
}

/**
 * Gives a function that runs the solutions' criteria in a fresh sandboxed workspace, each command once, and says for
 * each solution which of them could never pass.
 */
export function criteriaTrier(
  context: HostContext,
  { policy, commit }: { policy: Policy; commit: string },
): (solutions: Plan[]) => Promise<string[][]> {
  const outputs = new Map<string, string>();
  const checkContext = baseContextOf(context, policy);
  const timeouts = { ...policy.config.timeouts, check_minutes: COMMAND_MINUTES };
  const hurried = { ...checkContext, policy: { ...policy, config: { ...policy.config, timeouts } } };
  const { title, body } = context.issue.snapshot;

  async function run(commands: string[]): Promise<void> {
    const { workspace, setupFailure } = await readyWorkspace(checkContext, { commit, base: policy.commit });
    const deadline = performance.now() + TOTAL_MS;
    try {
      // Without its setup, every tool would seem to be missing.
      for (const command of setupFailure ? [] : commands) {
        if (performance.now() > deadline) break;
        const { passed, output } = await runInWorkspace(hurried, workspace, command);
        outputs.set(command, passed ? '' : output);
      }
    } finally {
      await workspace.dispose();
    }
  }

  const commandsOf = ({ tasks }: Plan): { id: string; command: string }[] =>
    tasks.flatMap(({ id, criteria }) => criteria.flatMap(({ command }) => (command ? { id, command } : [])));
  return async (solutions) => {
    const fresh = new Set(
      solutions.flatMap(commandsOf).flatMap(({ command }) => (outputs.has(command) ? [] : command)),
    );
    if (fresh.size > 0) await run([...fresh]);
    return solutions.map((plan) => {
      const setting = { issueText: `${title}\n${body}`, changesTools: changesTools(plan) };
      return commandsOf(plan).flatMap(({ id, command }) => {
        const fault = criterionFault({ command, output: outputs.get(command) ?? '' }, plan, setting);
        return fault
          ? `The command \`${command}\` of task ${id} cannot work here, and no task changes that: ${fault}`
          : [];
      });
    });
  };
}

import { z } from 'zod';
import type { Policy } from '../../../schemas/config.ts';
import { InputError } from '../../../schemas/errors.ts';
import type { StepResult } from '../../../schemas/event.ts';
import type { Prompt } from '../../claude/prompts/prompt.ts';
import { readyWorkspace } from '../../environment/setup.ts';
import { AgentFailedError, askAgent } from './ask-agent.ts';
import { commitTree } from './commits.ts';
import { loadPromptContext } from './load-prompt-context.ts';
import { checkContextOf, type HostContext } from './step-context.ts';

const SYSTEM = `Resolve the issue that you are given by changing the repository in your working directory. Nobody can \
answer questions. When you have finished, say with the StructuredOutput tool whether you have solved it.`;

/** The issue as a person would paste it, with the files that Claude Code would load by itself outside Swell. */
async function barePrompt(context: HostContext, policy: Policy): Promise<Prompt> {
  const { guidelines, skills = [], snapshot } = await loadPromptContext(context, policy);
  const system = [
    SYSTEM,
    ...guidelines.map(({ path, text }) => `Contents of ${path}:\n\n${text}`),
    ...skills.map(({ name, purpose }) => `Read the skill in .claude/skills/${name}/SKILL.md where it fits: ${purpose}`),
  ].join('\n\n');
  return { system, text: snapshot.body, attachments: [] };
}

/** What `swell eval --baseline` compares with: one conversation in the same environment, with no plan and no check. */
export async function runBare(context: HostContext, policy: Policy): Promise<StepResult> {
  const { issue, mirror, repository } = context;
  if (repository.kind !== 'local') throw new InputError('Unchecked work is never pushed to GitHub.');
  const { commit: base, config } = policy;
  const prompt = await barePrompt(context, policy);
  const checking = { ...checkContextOf(context, policy), stacked: false };
  const { workspace } = await readyWorkspace(checking, { commit: base, base });
  try {
    const schema = z.object({ solved: z.boolean() });
    // The edits do not outlast an interruption, so the conversation must not either.
    const conversation = { conversation: null, onConversation: (): void => {} };
    const question = {
      config,
      policy,
      role: 'bare',
      access: 'edit',
      schema,
      prompt,
      workspace,
      ...conversation,
    } as const;
    const ending = await askAgent(context, question).then(
      ({ answer }) => ({ claimed: answer.solved, error: null }),
      (error: unknown) => {
        if (!(error instanceof AgentFailedError)) throw error;
        return { claimed: false, error: error.message };
      },
    );
    const patch = await workspace.takePatch();
    if (patch.length === 0) return { kind: 'ran-bare', bareResult: { ...ending, branch: null } };
    const change = { message: issue.snapshot.title, at: issue.updatedAt, merges: null };
    const commit = await commitTree(context, await mirror.applyPatch(base, patch), base, change);
    const branch = `swell/bare-${issue.id}`;
    await mirror.push({ commit, ref: `refs/heads/${branch}`, lease: await mirror.fetchBranch(branch) });
    return { kind: 'ran-bare', bareResult: { ...ending, branch } };
  } finally {
    await workspace.dispose();
  }
}

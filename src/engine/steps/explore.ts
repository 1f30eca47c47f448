import { z } from 'zod';
import { ContextPackage, ExploreAnswer } from '../../../schemas/answers.ts';
import { explorePrompt } from '../../claude/prompts/explore-prompt.ts';
import type { PromptContext } from '../../claude/prompts/prompt-context.ts';
import { anglesFor, mergeExplorations } from '../../domain/context-package.ts';
import { digest } from '../../environment/check-context.ts';
import { readCache, writeCache } from '../../store/cache.ts';
import { AgentFailedError, acrossSlots, askAgent } from './ask-agent.ts';
import { CACHE_MS, type HostContext } from './step-context.ts';
import { inTrialWorkspace, type TrialPlace } from './trial-workspace.ts';

/**
 * Explores the commit from the angles that the issue calls for; null for a simple issue. The result is kept
 * while commit and text stand, and serves other issues of the same kind about the same components too.
 */
export async function loadContextPackage(
  context: HostContext,
  promptContext: PromptContext,
  commit: string,
  files: Set<string>,
): Promise<ContextPackage | null> {
  const { parsedIssue, snapshot, policy } = promptContext;
  const angles = anglesFor(parsedIssue);
  if (angles.length === 0) return null;
  const { db } = context.store;
  const components = parsedIssue.components.map((name) => name.toLowerCase()).sort();
  const subject = components.length > 0 ? [parsedIssue.kind, components] : [snapshot.title, snapshot.body];
  const key = `context:${digest([context.issue.repositoryId, commit, subject])}`;
  const text = digest([snapshot.title, snapshot.body]);

  return context.mirror.inTurn(
    key,
    async () => {
      const kept = await readCache(db, key, z.object({ issueId: z.string(), text: z.string(), found: ContextPackage }));
      if (kept && (kept.issueId !== context.issue.id || kept.text === text)) return kept.found;
      const answers = await acrossSlots(context, angles, (angle, host) => {
        const question = {
          config: policy.config,
          policy,
          role: 'explore',
          schema: ExploreAnswer,
          parallel: angles.length,
        };
        const explore = async ({ workspace, access, trial }: TrialPlace): Promise<ExploreAnswer> => {
          const prompt = explorePrompt(promptContext, { angle, trial });
          return (await askAgent(context, { ...question, workspace, access, prompt, conversation: null })).answer;
        };
        return inTrialWorkspace({ ...context, host }, { policy, commit }, explore).catch((error: unknown) => {
          if (!(error instanceof AgentFailedError)) throw error;
          // The planner can read the code itself, so it does without an angle that came to nothing.
          context.log.warn({ angle, reason: error.message }, 'An exploration gave no answer');
          return null;
        });
      });
      const given = answers.filter((answer) => answer !== null);
      if (given.length === 0) return null;
      const found = mergeExplorations(given, files);
      await writeCache(db, key, { issueId: context.issue.id, text, found }, CACHE_MS);
      return found;
    },
    context.signal,
  );
}

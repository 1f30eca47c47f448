import { createHash } from 'node:crypto';
import { InputError } from '../../../schemas/errors.ts';
import type { StepResult } from '../../../schemas/event.ts';
import { IssueState } from '../../../schemas/issue.ts';
import { type Candidate, Findings, type Perspective } from '../../../schemas/workflows.ts';
import { readPerspectives } from '../../domain/workflow-choices.ts';
import { appOf } from '../../engine/services.ts';
import { AgentFailedError, acrossSlots, askReader } from '../../engine/steps/ask-agent.ts';
import { CACHE_MS, WorkFailedError } from '../../engine/steps/step-context.ts';
import { listOpenIssues } from '../../github/issues-api.ts';
import type { Host } from '../../host/host.ts';
import { readCache, writeCache } from '../../store/cache.ts';
import { loadDismissals } from '../../store/dismissals.ts';
import { issuesInStates } from '../../store/issue-documents.ts';
import { placeIn } from '../shared/commit-tree.ts';
import type { WorkflowContext } from '../workflow.ts';
import { DiscoverAnswer, discoverPrompt } from './discover-prompt.ts';
import { type OpenIssue, siftFindings } from './sift-findings.ts';

const OPEN_STATES = IssueState.exclude(['completed', 'cancelled']).options;

interface Answer {
  perspective: Perspective;
  candidates: Candidate[];
  failure: string | null;
}

async function loadOpenIssues(context: WorkflowContext): Promise<OpenIssue[]> {
  const { repository, issue, store } = context;
  if (repository.kind === 'github') {
    const open = await listOpenIssues(appOf(context).client(repository));
    return open
      .filter(({ number }) => number !== issue.number)
      .map((other) => ({ ...other, label: `#${other.number}` }));
  }
  const open = await issuesInStates(store.db, OPEN_STATES, repository.id);
  return open.filter(({ request }) => !request.workflow).map(({ id, snapshot }) => ({ ...snapshot, label: id }));
}

export async function findProblems(
  context: WorkflowContext,
  workflow: { path: string; perspectives: string[] },
): Promise<StepResult> {
  const { issue, store, promptContext, commit, tree } = context;
  const { policy } = promptContext;
  const place = placeIn(tree, workflow.path);
  if (place === null) {
    throw new InputError(
      `\`${workflow.path.slice(0, 200)}\` is not a committed file or folder of the repository. Give \`discover\` a path from its root, or none.`,
    );
  }
  const perspectives = readPerspectives(workflow.perspectives);

  /** An answer is kept until the list is made, so that a pause or a crash does not pay for it twice. */
  const read = async (perspective: Perspective, host: Host): Promise<Answer> => {
    const prompt = discoverPrompt(promptContext, { perspective, place });
    const asked = createHash('sha256').update(prompt.text).digest('hex');
    const key = `discover:${issue.id}:${issue.workflowReport?.version ?? 0}:${commit}:${asked}`;
    const question = { config: policy.config, role: 'discover', task: perspective, parallel: perspectives.length };
    try {
      const answer =
        (await readCache(store.db, key, DiscoverAnswer)) ??
        (await askReader(context, commit, { ...question, schema: DiscoverAnswer, prompt }, host));
      await writeCache(store.db, key, answer, CACHE_MS);
      return { perspective, candidates: answer.findings, failure: null };
    } catch (error) {
      if (!(error instanceof AgentFailedError)) throw error;
      return { perspective, candidates: [], failure: `The ${perspective} perspective is missing: ${error.message}` };
    }
  };

  const answers = await acrossSlots(context, perspectives, read);
  const failures = answers.flatMap(({ failure }) => failure ?? []);
  const [dismissed, open] = await Promise.all([loadDismissals(store.db, issue.repositoryId), loadOpenIssues(context)]);
  const { findings, notes } = await siftFindings(answers, { tree, place, dismissed, open });
  if (failures.length > 0 && findings.length === 0) throw new WorkFailedError(failures.join('\n'));
  const workflowReport = Findings.parse({ kind: 'discover', base: commit, findings, notes: [...failures, ...notes] });
  return { kind: 'listed', policy, workflowReport };
}

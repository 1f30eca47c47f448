import { createHash } from 'node:crypto';
import { InputError } from '../../../schemas/errors.ts';
import { IssueState } from '../../../schemas/issue.ts';
import { type Claim, DiscoverAnswer, Findings, type Perspective, type Workflow } from '../../../schemas/workflows.ts';
import { discoverPrompt } from '../../claude/prompts/discover.ts';
import { listOpenIssues } from '../../github/issues.ts';
import type { Host } from '../../host/host.ts';
import { readCache, writeCache } from '../../store/cache.ts';
import { loadDismissals } from '../../store/dismissals.ts';
import { issuesInStates } from '../../store/issues.ts';
import { readPerspectives } from '../../workflows/builtin/choices.ts';
import { type OpenIssue, siftFindings } from '../../workflows/builtin/findings.ts';
import { placeIn } from '../../workflows/builtin/tree.ts';
import { appOf } from '../services.ts';
import { AgentFailedError, acrossSlots, askReader } from '../steps/ask-agent.ts';
import { CACHE_MS, type HostContext, WorkFailedError } from '../steps/step-context.ts';
import type { Ground } from './ground.ts';

const OPEN_STATES = IssueState.exclude(['completed', 'cancelled']).options;

interface Report {
  perspective: Perspective;
  claims: Claim[];
  failure: string | null;
}

async function openIssues(context: HostContext): Promise<OpenIssue[]> {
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

export async function listFindings(
  context: HostContext,
  { promptContext, commit, tree }: Ground,
  workflow: Extract<Workflow, { kind: 'discover' }>,
): Promise<Findings> {
  const { issue, store } = context;
  const place = placeIn(tree, workflow.path);
  if (place === null) {
    throw new InputError(
      `\`${workflow.path.slice(0, 200)}\` is not a committed file or folder of the repository. Give \`discover\` a path from its root, or none.`,
    );
  }
  const perspectives = readPerspectives(workflow.perspectives);

  /** An answer is kept until the list is made, so that a pause or a crash does not pay for it twice. */
  const read = async (perspective: Perspective, host: Host): Promise<Report> => {
    const prompt = discoverPrompt(promptContext, { perspective, place });
    const asked = createHash('sha256').update(prompt.text).digest('hex');
    const key = `discover:${issue.id}:${issue.workflowReport?.version ?? 0}:${commit}:${asked}`;
    const { config } = promptContext.policy;
    const question = { config, role: 'discover', task: perspective, parallel: perspectives.length };
    try {
      const answer =
        (await readCache(store.db, key, DiscoverAnswer)) ??
        (await askReader(context, commit, { ...question, schema: DiscoverAnswer, prompt }, host));
      await writeCache(store.db, key, answer, CACHE_MS);
      return { perspective, claims: answer.findings, failure: null };
    } catch (error) {
      if (!(error instanceof AgentFailedError)) throw error;
      return { perspective, claims: [], failure: `The ${perspective} perspective is missing: ${error.message}` };
    }
  };

  const reports = await acrossSlots(context, perspectives, read);
  const failures = reports.flatMap(({ failure }) => failure ?? []);
  const [dismissed, open] = await Promise.all([loadDismissals(store.db, issue.repositoryId), openIssues(context)]);
  const { findings, notes } = await siftFindings(reports, { tree, place, dismissed, open });
  if (failures.length > 0 && findings.length === 0) throw new WorkFailedError(failures.join('\n'));
  return Findings.parse({ kind: 'discover', base: commit, findings, notes: [...failures, ...notes] });
}

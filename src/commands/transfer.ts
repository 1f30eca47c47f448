import { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';
import type { Issue } from '../../schemas/issue.ts';
import { IssueDraft } from '../../schemas/issue-text.ts';
import { type GitHubRepository, repositoryName } from '../../schemas/repository.ts';
import { committedDrafts, fileDrafts, importKeyOf, postable } from '../engine/deliveries/filing.ts';
import { appOf } from '../engine/services.ts';
import { type FiledIssue, issueFiler, type NewIssue } from '../github/filing.ts';
import { bareSnapshot } from '../github/snapshot.ts';
import { approvedPlan } from '../plan-files/approved-plan.ts';
import { type ExportedFile, writePlan } from '../plan-files/write.ts';
import { registerIssue } from '../store/dispatch.ts';
import { findIssueBy, findIssueByRef } from '../store/issues.ts';
import { getRepository } from '../store/repositories.ts';
import { type ActionContext, defineAction, OPERATOR } from './action.ts';
import { RepoOrHere } from './fields.ts';
import { issueByRef, numberedRef, order } from './lookup.ts';
import { type Filed, localDuplicates } from './new.ts';
import { asCommand, originOf } from './on-github.ts';
import { FULL_NAME, homeRepository, installed } from './repositories.ts';
import { ONE_ISSUE } from './selection.ts';
import { type IssueSummary, loadSummaries, summaryOf } from './shapes.ts';

type Outcomes = Map<string, Pick<Filed, 'created' | 'duplicates'>>;
type Source = { path: string; drafts: IssueDraft[] };

async function importLocally(
  context: ActionContext,
  repositoryId: string,
  { path, drafts }: Source,
): Promise<Outcomes> {
  const duplicatesOf = await localDuplicates(context, repositoryId);
  const ids = new Map<string, string>();
  const outcomes: Outcomes = new Map();
  for (const draft of drafts) {
    const fields = {
      repositoryId,
      number: null,
      snapshot: bareSnapshot({ ...draft, author: OPERATOR.actor }),
      importKey: importKeyOf(path, draft),
      priority: draft.priority,
      after: draft.depends_on.flatMap((id) => ids.get(id) ?? []),
      request: { given: draft.plan },
    };
    const { issue, created } = await registerIssue(context.store, fields, OPERATOR.actor);
    ids.set(draft.id, issue.id);
    outcomes.set(issue.id, { created, duplicates: created ? duplicatesOf(issue) : [] });
  }
  return outcomes;
}

async function importToGitHub(context: ActionContext, repository: GitHubRepository, source: Source): Promise<Outcomes> {
  const outcomes: Outcomes = new Map();
  for (const item of await fileDrafts(asCommand(context, repository), source.path, source.drafts)) {
    const issue = await findIssueBy(context.store.db, repository.id, { number: item.number });
    const duplicates = item.duplicates.map((number) => `#${number}`);
    if (issue) outcomes.set(issue.id, { created: !item.existing, duplicates });
  }
  return outcomes;
}

export const importIssues = defineAction({
  summary: 'Register the issues, epics, ideas or plan in a file or folder; nothing starts yet',
  effect: 'write',
  operands: ['path'],
  input: z.strictObject({
    path: z.string().min(1).describe("A file or folder on this machine, or else in the repository's base branch"),
    idea: z.int().min(1).optional().describe('Only this idea of a brainstorm'),
    repo: RepoOrHere,
    /** What a door read at `path`. The server never reads its own disk for a caller. */
    read: z
      .object({ drafts: z.array(IssueDraft), warnings: z.array(z.string()) })
      .optional()
      .meta({ filled: true }),
  }),
  async run(context, { path, idea = null, repo, read }): Promise<{ issues: Filed[]; warnings: string[] }> {
    const repository = await homeRepository(context, repo);
    const { drafts, warnings } = read ?? (await committedDrafts(context, repository, { path, idea }));
    const outcomes =
      repository.kind === 'local'
        ? await importLocally(context, repository.id, { path, drafts })
        : await importToGitHub(context, repository, { path, drafts });
    const summaries = await loadSummaries(context.store.db, [...outcomes.keys()]);
    const issues = summaries.map((row) => ({ ...row, created: false, duplicates: [], ...outcomes.get(row.id) }));
    return { issues, warnings };
  },
});

export const exportPlan = defineAction({
  summary: "Give an issue's approved plan, with the results so far",
  effect: 'read',
  operands: ['id'],
  input: z.strictObject({
    ...ONE_ISSUE,
    to: z.enum(['plan', 'tasks-csv', 'task-json']).default('plan').describe('The format'),
  }),
  async run(context, input): Promise<{ files: ExportedFile[] }> {
    const { plan, results } = approvedPlan(await issueByRef(context, input));
    return { files: writePlan(plan, input.to, results) };
  },
});

/** As the person where there is a token, and else as the App. */
async function fileOnGitHub(context: ActionContext, fullName: string, wanted: NewIssue): Promise<FiledIssue> {
  const { settings, github } = context;
  if (github && !settings.githubToken) {
    return issueFiler(appOf(context).client(await installed(context, fullName)))(wanted);
  }
  const [owner = '', name = ''] = fullName.split('/');
  return (await import('../github/personal.ts')).fileIssue(settings, { owner, name }, wanted);
}

async function publishedDependencies({ store }: ActionContext, issue: Issue, fullName: string): Promise<string> {
  const lines: string[] = [];
  for (const ref of issue.after) {
    const link = numberedRef((await findIssueByRef(store.db, issue.repositoryId, ref))?.url ?? '');
    if (link?.name?.toLowerCase() === fullName.toLowerCase()) lines.push(`Depends on #${link.number}.`);
  }
  return lines.join('\n');
}

export const publishIssue = defineAction({
  summary: 'File a local issue on GitHub, and keep the two linked',
  effect: 'write',
  operands: ['id'],
  input: z.strictObject({
    ...ONE_ISSUE,
    to: z
      .string()
      .regex(FULL_NAME, 'Give owner/name')
      .optional()
      .describe("As owner/name; default: the folder's origin"),
  }),
  async run(context, input): Promise<IssueSummary & { url: string; created: boolean }> {
    const { db } = context.store;
    const issue = await issueByRef(context, input);
    if (issue.url) return { ...(await summaryOf(db, issue.id)), url: issue.url, created: false };
    if (issue.number !== null) throw new InputError(`#${issue.number} is on GitHub already.`);
    const folder = repositoryName(await getRepository(db, issue.repositoryId));
    const to = input.to ?? (await originOf(context, folder, 'Name the repository with --to owner/name.'));
    const footer = await publishedDependencies(context, issue, to);
    const wanted = postable({ ...issue.snapshot, priority: issue.priority }, footer, `${issue.id}@${issue.createdAt}`);
    const { url } = await fileOnGitHub(context, to, wanted);
    await order(context, issue.id, { type: 'edit', url });
    return { ...(await summaryOf(db, issue.id)), url, created: true };
  },
});

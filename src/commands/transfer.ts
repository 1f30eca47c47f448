import { realpath } from 'node:fs/promises';
import { dirname, join, relative } from 'node:path';
import { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';
import type { Issue } from '../../schemas/issue.ts';
import { IssueDraft } from '../../schemas/issue-text.ts';
import { type GitHubRepository, repositoryName } from '../../schemas/repository.ts';
import { findKnown } from '../engine/deliveries/context.ts';
import { appOf } from '../engine/services.ts';
import { findLocalRepository } from '../git/local-repository.ts';
import { type FiledIssue, issueFiler, type NewIssue } from '../github/filing.ts';
import { bareSnapshot } from '../github/snapshot.ts';
import { counted, firstLine, readArguments, required, unquoted } from '../intake/command-arguments.ts';
import { draftsToFile, readPlanFile } from '../plan-files/read-plan-file.ts';
import { approvedPlan, type ExportedFile, writePlan } from '../plan-files/write.ts';
import { bullets, paragraphs, section } from '../render/layout.ts';
import { exportText, filedText } from '../render/replies.ts';
import { fit, inline } from '../render/text.ts';
import { findIssueBy, findIssueByRef } from '../store/issue-documents.ts';
import { getRepository } from '../store/repositories.ts';
import { type CommandContext, defineCommand, OPERATOR } from './command.ts';
import { committedDrafts, fileDrafts, importKeyOf, postable, startAtOnce } from './file-on-github.ts';
import { FULL_NAME, ONE_ISSUE, RepoOrHere } from './input-fields.ts';
import { findSubject } from './issue-command.ts';
import { type IssueSummary, loadSummaries, loadSummary } from './issue-json.ts';
import { diskSource, exportedText, saveFiles } from './local-files.ts';
import { isFolder } from './local-input.ts';
import {
  homeRepository,
  installed,
  issueByRef,
  numberedRef,
  operatorContext,
  readOrigin,
  sendAsOperator,
} from './lookup.ts';
import { type Filed, filedLine, localFiler } from './new.ts';
import { EXIT, typed } from './terminal.ts';

type Outcomes = Map<string, Pick<Filed, 'created' | 'duplicates'>>;
type Source = { path: string; drafts: IssueDraft[] };

async function importLocally(
  context: CommandContext,
  repositoryId: string,
  { path, drafts }: Source,
): Promise<Outcomes> {
  const file = await localFiler(context, repositoryId);
  const ids = new Map<string, string>();
  const outcomes: Outcomes = new Map();
  for (const draft of drafts) {
    const { issue, ...outcome } = await file({
      snapshot: bareSnapshot({ ...draft, author: OPERATOR.actor }),
      importKey: importKeyOf(path, draft),
      priority: draft.priority,
      after: draft.depends_on.flatMap((id) => ids.get(id) ?? []),
      request: { given: draft.plan },
    });
    ids.set(draft.id, issue.id);
    outcomes.set(issue.id, outcome);
  }
  return outcomes;
}

async function importToGitHub(
  context: CommandContext,
  repository: GitHubRepository,
  source: Source,
): Promise<Outcomes> {
  const outcomes: Outcomes = new Map();
  for (const item of await fileDrafts(operatorContext(context, repository), source.path, source.drafts)) {
    const issue = await findIssueBy(context.store.db, repository.id, { number: item.number });
    const duplicates = item.duplicates.map((number) => `#${number}`);
    if (issue) outcomes.set(issue.id, { created: !item.existing, duplicates });
  }
  return outcomes;
}

export const importIssues = defineCommand({
  summary: 'Register the issues, epics, ideas or plan in a file or folder; nothing starts yet',
  permission: 'write',
  input: z.strictObject({
    path: z.string().min(1).describe("A file or folder on this machine, or else in the repository's base branch"),
    idea: z.int().min(1).optional().describe('Only this idea of a brainstorm'),
    repo: RepoOrHere,
    /** What the CLI or MCP read at `path`. The server never reads its own disk for a caller. */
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
  // A file is named as its repository names it, so that an import from any checkout or comment finds an earlier one.
  async readLocally({ path, idea = null }, { systemEnv }) {
    const real = await realpath(path).catch(() => null);
    if (!real) return {};
    const home = await findLocalRepository((await isFolder(real)) ? real : dirname(real), systemEnv).catch(() => null);
    const source = home ? relative(home.path, real) || '.' : real;
    const reading = await readPlanFile(diskSource(), path);
    return { path: source, read: { drafts: draftsToFile(reading, source, idea), warnings: reading.warnings } };
  },
  cli: {
    operands: ['path'],
    text({ issues, warnings }) {
      const next =
        issues.length > 0 ? typed('`swell issue plan --all` plans them.') : 'Everything in it is finished already.';
      return [...warnings.map((warning) => `Warning: ${warning}`), ...issues.map(filedLine), next].join('\n');
    },
  },
  mcp: true,
  slash: {
    usage: 'import PATH [--idea N]',
    summary: 'File issues from epics, a brainstorm or an issue list',
    read(argument) {
      const { flags, text } = readArguments(argument, { idea: 'value', yes: 'switch' });
      const idea = flags.get('idea');
      return {
        path: required(unquoted(firstLine(text)), 'Name a file or folder in the repository.'),
        idea: idea === undefined ? null : counted(idea, 'Ideas are numbered from 1.'),
        yes: flags.has('yes'),
      };
    },
    async run(context, { path, idea, yes }) {
      const { drafts, warnings } = await committedDrafts(context.services, context.client.repository, { path, idea });
      const items = await fileDrafts(context, path, drafts);
      for (const { number } of yes ? items : []) {
        const issue = await findKnown(context, { number });
        if (issue?.phase === 'registered') await startAtOnce({ ...context, key: `${context.key}/${number}` }, issue);
      }
      const next = items.length > 0 && !yes && 'The label `swell` or `swell:auto` starts each one.';
      return fit(paragraphs(filedText(items), next, section('Notes', bullets(warnings.map((note) => inline(note))))));
    },
  },
});

export const exportPlan = defineCommand({
  summary: "Give an issue's approved plan, with the results so far",
  permission: 'read',
  input: z.strictObject({
    ...ONE_ISSUE,
    to: z.enum(['plan', 'tasks-csv', 'task-json']).default('plan').describe('The format'),
  }),
  async run(context, input): Promise<{ files: ExportedFile[] }> {
    const { plan, results } = approvedPlan(await issueByRef(context, input));
    return { files: writePlan(plan, input.to, results) };
  },
  cli: {
    operands: ['id'],
    flags: { '--out <dir>': 'write the files into this folder' },
    async perform({ terminal, flags: { out }, call }, input) {
      const { files } = await call(input);
      if (typeof out === 'string') {
        await saveFiles(files, out);
        const paths = files.map(({ path }) => join(out, path));
        terminal.result({ paths }, paths.join('\n'));
      } else if (terminal.json) terminal.result({ files }, '');
      else terminal.file(exportedText(files));
      return EXIT.done;
    },
  },
  mcp: true,
  slash: {
    usage: 'export',
    summary: 'Give the approved plan as task files',
    async run(context) {
      const { id, plan, results } = approvedPlan(await findSubject(context));
      return exportText([...writePlan(plan, 'tasks-csv', results), ...writePlan(plan, 'task-json', results)], id);
    },
  },
});

/** As the person where there is a token, and else as the App. */
async function fileOnGitHub(context: CommandContext, fullName: string, wanted: NewIssue): Promise<FiledIssue> {
  const { settings, github } = context;
  if (github && !settings.githubToken) {
    return issueFiler(appOf(context).client(await installed(context, fullName)))(wanted);
  }
  const [owner = '', name = ''] = fullName.split('/');
  return (await import('../github/personal.ts')).fileIssue(settings, { owner, name }, wanted);
}

async function publishedDependencies({ store }: CommandContext, issue: Issue, fullName: string): Promise<string> {
  const lines: string[] = [];
  for (const ref of issue.after) {
    const link = numberedRef((await findIssueByRef(store.db, issue.repositoryId, ref))?.url ?? '');
    if (link?.name?.toLowerCase() === fullName.toLowerCase()) lines.push(`Depends on #${link.number}.`);
  }
  return lines.join('\n');
}

export const publishIssue = defineCommand({
  summary: 'File a local issue on GitHub, and keep the two linked',
  permission: 'write',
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
    if (issue.url) return { ...(await loadSummary(db, issue.id)), url: issue.url, created: false };
    if (issue.number !== null) throw new InputError(`#${issue.number} is on GitHub already.`);
    const folder = repositoryName(await getRepository(db, issue.repositoryId));
    const to = input.to ?? (await readOrigin(context, folder, 'Name the repository with --to owner/name.'));
    const footer = await publishedDependencies(context, issue, to);
    const wanted = postable({ ...issue.snapshot, priority: issue.priority }, footer, `${issue.id}@${issue.createdAt}`);
    const { url } = await fileOnGitHub(context, to, wanted);
    await sendAsOperator(context, issue.id, { type: 'edit', url });
    return { ...(await loadSummary(db, issue.id)), url, created: true };
  },
  cli: { operands: ['id'], text: ({ id, url, created }) => `${id} is ${created ? 'now' : 'already'} at ${url}` },
  mcp: true,
});

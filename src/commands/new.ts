import { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';
import type { Issue } from '../../schemas/issue.ts';
import { type GitHubRepository, type LocalRepository, repositoryName } from '../../schemas/repository.ts';
import { findKnown, register } from '../engine/deliveries/context.ts';
import { AUTO_LABEL } from '../engine/deliveries/trigger-labels.ts';
import { webUrl } from '../github/client.ts';
import { readIssue } from '../github/issues-api.ts';
import { bareSnapshot, takeSnapshot } from '../github/snapshot.ts';
import { CLARIFYING, isVague } from '../intake/clarity.ts';
import { priorityIn, readArguments, required, unquoted } from '../intake/command-arguments.ts';
import { draftFromText } from '../intake/draft.ts';
import { likelyDuplicates } from '../intake/duplicates.ts';
import { bullets, paragraphs } from '../render/layout.ts';
import { filedText } from '../render/replies.ts';
import { inline } from '../render/text.ts';
import { type NewIssue, registerIssue } from '../store/dispatch.ts';
import { linkedIssueIds, openIssueTexts } from '../store/issue-list.ts';
import { type CommandContext, defineCommand, OPERATOR } from './command.ts';
import { fileIssue, postable, registerFiled, startAtOnce } from './file-on-github.ts';
import { PriorityField, RepoOrHere } from './input-fields.ts';
import { type IssueSummary, loadSummary } from './issue-json.ts';
import { issueLine } from './issue-terminal-text.ts';
import { homeRepository, issueById, numberedRef, operatorContext, readOrigin, sendAsOperator } from './lookup.ts';
import { EXIT, type Terminal, typed } from './terminal.ts';

/** As much as an issue on GitHub holds. */
export const LONGEST_TEXT = 65_000;

export interface Filed extends IssueSummary {
  /** False when Swell had it already. */
  created: boolean;
  /** Open issues that seem to say the same, each as an id or `#12`. */
  duplicates: string[];
}

type Outcome = Pick<Filed, 'created' | 'duplicates'> & { issue: Issue };
type Ref = NonNullable<ReturnType<typeof numberedRef>>;

/** Gives the function that registers an issue, and names its likely duplicates among those that are open now. */
export async function localFiler(
  { store }: CommandContext,
  repositoryId: string,
): Promise<(fields: Omit<NewIssue, 'repositoryId' | 'number'>) => Promise<Outcome>> {
  const open = await openIssueTexts(store.db, repositoryId);
  return async (fields) => {
    const { issue, created } = await registerIssue(store, { ...fields, repositoryId, number: null }, OPERATOR.actor);
    return { issue, created, duplicates: created ? likelyDuplicates(issue.snapshot, open).map(({ id }) => id) : [] };
  };
}

async function copyToLocal(
  context: CommandContext,
  repository: LocalRepository,
  text: string,
  ref: Ref,
): Promise<Outcome> {
  const { settings, store } = context;
  const name = ref.name ?? (await readOrigin(context, repository.path, "Give the issue's URL, or owner/name#12."));
  const path = `${name}/issues/${ref.number}`;
  const [known] = await linkedIssueIds(store.db, repository.id, `/${path}`);
  if (known) return { issue: await issueById(context, known), created: false, duplicates: [] };
  const url = new URL(path, URL.canParse(text) ? new URL(text).origin : webUrl(settings.githubApiUrl)).href;
  const snapshot = await (await import('../github/personal.ts')).readIssueByUrl(settings, url);
  const file = await localFiler(context, repository.id);
  return file({ snapshot, url, importKey: url.toLowerCase() });
}

async function newOnGitHub(
  context: CommandContext,
  repository: GitHubRepository,
  text: string,
  priority: number | undefined,
): Promise<Outcome> {
  const onGitHub = operatorContext(context, repository);
  const draft = draftFromText(text);
  const footer = "<sub>Asked for by Swell's operator.</sub>";
  const wanted = postable({ ...draft, priority: priority ?? draft.priority }, footer, onGitHub.key);
  const { duplicates, ...filed } = await fileIssue(onGitHub, draft, wanted);
  const issue = await registerFiled(onGitHub, wanted, filed);
  return { issue, created: true, duplicates: duplicates.map((number) => `#${number}`) };
}

async function takeFromGitHub(context: CommandContext, repository: GitHubRepository, ref: Ref): Promise<Outcome> {
  const name = repositoryName(repository);
  if (ref.name && ref.name.toLowerCase() !== name.toLowerCase()) {
    throw new InputError(`That issue is in ${ref.name}, not in ${name}. Give --repo ${ref.name}.`);
  }
  const onGitHub = operatorContext(context, repository);
  const known = await findKnown(onGitHub, { number: ref.number });
  if (known) return { issue: known, created: false, duplicates: [] };
  const found = await readIssue(onGitHub.client, ref.number);
  if (!found?.open || !found.url.includes('/issues/')) {
    throw new InputError(`${name} has no open issue #${ref.number}. Check the number, or reopen the issue.`);
  }
  const seen = { at: Number.POSITIVE_INFINITY, comments: 0 };
  const snapshot = await takeSnapshot(onGitHub.client, found, seen, onGitHub.isMaintainer);
  const issue = await register(onGitHub, { number: found.number, url: found.url, snapshot });
  return { issue, created: true, duplicates: [] };
}

async function create(context: CommandContext, text: string, repo?: string, priority?: number): Promise<Outcome> {
  const ref = numberedRef(text);
  if (!ref && /^https?:\/\/\S+$/.test(text)) {
    throw new InputError(
      `${text} is not the address of an issue. Give one that ends in /issues/12, or say what to do.`,
    );
  }
  const repository = await homeRepository(context, repo ?? ref?.name ?? undefined);
  if (repository.kind === 'github') {
    return ref ? takeFromGitHub(context, repository, ref) : newOnGitHub(context, repository, text, priority);
  }
  if (ref) return copyToLocal(context, repository, text, ref);
  const file = await localFiler(context, repository.id);
  return file({ snapshot: bareSnapshot({ ...draftFromText(text), author: OPERATOR.actor }) });
}

export function filedLine(issue: Filed): string {
  const alike = issue.duplicates.length > 0 ? `\n  It may be a duplicate of ${issue.duplicates.join(', ')}.` : '';
  return `${issueLine(issue)}${issue.created ? '' : ' (known already)'}${alike}`;
}

const QUESTIONS = CLARIFYING.map(({ question }) => question);

/** The text with the answers. Only a person is asked: a script's standard input may be meant for something else. */
async function clarified(terminal: Terminal, text: string): Promise<string> {
  if (numberedRef(text) || !isVague(text)) return text;
  if (!terminal.isAttended) {
    terminal.warn(`This may be too little to plan from, so the planner may ask. ${QUESTIONS.join(' ')}`);
    return text;
  }
  terminal.warn('This may be too little to plan from. Enter skips a question.');
  const answers: string[] = [];
  for (const { label, question } of CLARIFYING) {
    const answer = await terminal.ask(question);
    if (answer === null) break;
    if (answer) answers.push(`${label}: ${answer}`);
  }
  return [text, ...answers].join('\n\n');
}

export const newIssue = defineCommand({
  summary: 'Register an issue from text or from GitHub; nothing starts yet',
  permission: 'write',
  input: z.strictObject({
    text: z.string().trim().min(1).max(LONGEST_TEXT).describe("What should change; or #12, or an issue's URL"),
    priority: PriorityField.optional(),
    repo: RepoOrHere,
  }),
  async run(context, { text, priority, repo }): Promise<Filed> {
    const { issue, ...outcome } = await create(context, text, repo, priority);
    if (priority && priority !== issue.priority)
      await sendAsOperator(context, issue.id, { type: 'prioritise', priority });
    return { ...(await loadSummary(context.store.db, issue.id)), ...outcome };
  },
  cli: {
    operands: ['text...'],
    flags: { '-y, --yes': 'take a vague text as it is, without questions' },
    async perform({ terminal, flags, call }, input) {
      const filed = await call({ ...input, text: flags.yes ? input.text : await clarified(terminal, input.text) });
      const next = filed.state === 'registered' ? typed(`\nPlan it: swell issue plan ${filed.id}`) : '';
      terminal.result(filed, filedLine(filed) + next);
      return EXIT.done;
    },
  },
  mcp: true,
  slash: {
    usage: 'new TEXT [--priority 1-5]',
    summary: 'File a structured issue from the text',
    alias: '/issue:new',
    read(argument) {
      const { flags, text } = readArguments(argument, { priority: 'value', yes: 'switch' });
      const priority = flags.get('priority');
      return {
        text: required(unquoted(text), 'Say what the new issue is about.'),
        priority: priority === undefined ? null : priorityIn(priority),
        yes: flags.has('yes'),
      };
    },
    async run(context, { text, priority, yes }) {
      const draft = draftFromText(text);
      const footer = `<sub>Asked for by ${inline(context.sender)} in #${context.subject.number}.</sub>`;
      const wanted = postable({ ...draft, priority: priority ?? draft.priority }, footer, context.key);
      if (yes) wanted.labels.push(AUTO_LABEL);
      const { duplicates, ...filed } = await fileIssue(context, draft, wanted);
      if (yes) await startAtOnce(context, await registerFiled(context, wanted, filed));
      const reply = filedText([{ number: filed.number, title: wanted.title, existing: false, duplicates }]);
      if (yes || !isVague(text)) return reply;
      const ask = `That may be too little to plan from. Answer these in a comment on #${filed.number} before you start it:`;
      return paragraphs(reply, ask, bullets(QUESTIONS));
    },
  },
});

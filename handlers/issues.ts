import { z } from 'zod';
import { InputError } from '../schemas/errors.ts';
import type { Issue } from '../schemas/issue.ts';
import { DEFAULT_PRIORITY } from '../schemas/issue-text.ts';
import { readSlashCommands } from '../src/commands/slash.ts';
import {
  type Context,
  fetchSnapshot,
  findKnown,
  keyedBy,
  loadConfig,
  register,
  send,
  waitForPublication,
} from '../src/engine/deliveries/context.ts';
import type { Subject } from '../src/engine/deliveries/delivery.ts';
import { isAutoLabel, isPriorityLabel, isTriggerLabel } from '../src/engine/deliveries/trigger-labels.ts';
import { type GitHubIssue, isIssueOpen, listBlockers, listEvents, readIssue } from '../src/github/issues-api.ts';
import { isBot, isListed } from '../src/github/permissions.ts';
import { readPull } from '../src/github/pulls-api.ts';
import { unlessGone } from '../src/github/refusals.ts';
import { bareSnapshot } from '../src/github/snapshot.ts';
import { holdsCommand } from '../src/intake/commands.ts';
import { parseIssue } from '../src/intake/parse-issue.ts';
import { addSyncJob } from '../src/store/job-queue.ts';
import { hasRepository } from '../src/store/relevance.ts';
import { ACT, Handler, type Lookup, Numbered, SubjectPayload, Timestamp } from './handler.ts';
import { runCommands } from './slash-commands.ts';

const SAME_ACT_MS = 10_000;

const About = z.object({ issue: Numbered });
const Acted = z.object({ issue: z.object({ updated_at: Timestamp }) });
const Labelled = z.object({ issue: SubjectPayload, label: z.object({ name: z.string() }).default({ name: '' }) });
const Opened = z.object({ issue: SubjectPayload, changes: z.object({ old_issue: z.unknown() }).partial().optional() });
const Gone = About.extend({ changes: z.object({ new_issue: z.object({ html_url: z.string() }) }).optional() });
const Blocker = Numbered.extend({ repository_url: z.string() });

/** The snapshot stays what it is. The status comment says when the text on GitHub is another. */
async function noteText(context: Context, issue: Issue, current: GitHubIssue): Promise<void> {
  const { title, body } = bareSnapshot(current);
  const differs = title !== issue.snapshot.title || body !== issue.snapshot.body;
  if (differs !== issue.textChanged) await send(context, issue, { type: 'text-edited', title, body });
}

/** A label's webhook has no id that a poll would find too, but its event in the issue's history has. */
async function keyedByLabel(
  context: Context,
  number: number,
  event: string,
  label: string,
  at: number,
): Promise<Context> {
  const alike = (await listEvents(context.client, number)).filter(
    (each) => each.event === event && each.label === label,
  );
  const found = alike.findLast((each) => each.actor.login === context.sender && Math.abs(each.at - at) < SAME_ACT_MS);
  return keyedBy(context, found);
}

async function isTriggerBot(context: Context): Promise<boolean> {
  const { sender, client } = context;
  if (!isBot(sender) || sender === (await client.login())) return false;
  // A repository whose configuration cannot be read lists no bot.
  const config = await loadConfig(context, null).catch((error: unknown) => {
    if (!(error instanceof InputError)) throw error;
  });
  return isListed(config?.bots.trigger ?? [], sender);
}

async function takePriority(context: Context, { number, labels }: GitHubIssue): Promise<void> {
  const issue = await findKnown(context, { number });
  if (!issue) return;
  const priority = parseIssue({ ...issue.snapshot, labels }).priority ?? DEFAULT_PRIORITY;
  await send(context, issue, { type: 'prioritise', priority });
}

/** Deliveries come in any order, so a label counts only as GitHub shows it now. */
async function takeLabel(
  given: Context,
  { subject, label, at }: { subject: Subject; label: string; at: number },
): Promise<void> {
  const { client, isMaintainer, sender } = given;
  const byPerson = await isMaintainer(sender);
  if (!byPerson && !(await isTriggerBot(given))) return;
  const [current, context] = await Promise.all([
    readIssue(client, subject.number),
    unlessGone(keyedByLabel(given, subject.number, 'labeled', label, at)),
  ]);
  if (!current || !context) return;
  if (!isTriggerLabel(label)) return takePriority(context, current);
  if (!current.open || !current.labels.some(isTriggerLabel)) return;

  const snapshot = await fetchSnapshot(context, subject, at);
  // A bot has read nothing, so an outsider's text still needs a person's approval.
  if (!byPerson && subject.author !== sender && !(await isMaintainer(subject.author))) snapshot.unreviewed = true;
  const issue = await register(context, { number: subject.number, url: subject.url, snapshot });
  const auto = isAutoLabel(label) && current.labels.some(isAutoLabel) && (byPerson || !snapshot.unreviewed);
  const triggered = await send(context, issue, { type: 'trigger', snapshot, auto });
  await noteText(context, triggered.issue, current);
}

const opened = new Handler('issue-opened', { ...ACT, id: z.number().optional() })
  .on(['issues.opened'], Opened.and(Acted), async ({ issue: { updated_at: at, ...subject }, changes }, lookup) => {
    // The sender of a transferred issue is whoever moved it, who neither wrote its commands nor set its labels.
    if (lookup.fromBot || changes?.old_issue || lookup.sender !== subject.author) return null;
    return subject.labels.some(isTriggerLabel) || holdsCommand(subject.body)
      ? { subject, at, id: subject.number }
      : null;
  })
  .process(async (context, { subject, at }) => {
    const label = subject.labels.find(isAutoLabel) ?? subject.labels.find(isTriggerLabel);
    const written = await readSlashCommands(subject.body);
    // A workflow takes the planner's place, and would be refused once the label had begun a plan.
    if (label && !written.some(({ starts }) => starts === 'workflow')) await takeLabel(context, { subject, at, label });
    // The label has begun the planning, and a bare `plan` beside it would begin it again.
    const commands = written.filter(
      ({ starts }) => !(label && (starts === 'plan' || (starts === 'auto' && isAutoLabel(label)))),
    );
    await runCommands(context, commands, { subject, at, threads: 'waiting' }, { kind: 'issue', id: subject.number });
  });

const labelAdded = new Handler('label-added', { ...ACT, label: z.string() })
  .on(
    ['issues.labeled'],
    Labelled.and(Acted),
    async ({ issue: { updated_at: at, ...subject }, label: { name } }, lookup) => {
      const matters =
        isTriggerLabel(name) || (!lookup.fromBot && isPriorityLabel(name) && (await lookup.isFollowed(subject.number)));
      return matters ? { subject, at, label: name } : null;
    },
  )
  .process(takeLabel);

const labelRemoved = new Handler('label-removed', { number: z.int(), label: z.string(), at: z.number().default(0) })
  .on(
    ['issues.unlabeled'],
    Labelled.and(Acted),
    async ({ issue: { number, updated_at: at }, label: { name } }, lookup) => {
      if (lookup.fromBot || !(isTriggerLabel(name) || isPriorityLabel(name))) return null;
      return (await lookup.isFollowed(number)) ? { number, label: name, at } : null;
    },
  )
  .process(async (given, { number, label, at }) => {
    const issue = await findKnown(given, { number });
    const current = issue && (await given.isMaintainer(given.sender)) && (await readIssue(given.client, number));
    if (!issue || !current) return;
    const context = await keyedByLabel(given, number, 'unlabeled', label, at);
    if (!isTriggerLabel(label)) return takePriority(context, current);
    if (current.labels.some(isTriggerLabel) || issue.phase === 'registered') return;
    await send(context, issue, { type: 'cancel', reason: `The trigger label was removed by ${context.sender}.` });
  });

const edited = new Handler('issue-edited', Numbered.shape)
  .on(['issues.edited'], About, async ({ issue }, lookup) => ((await lookup.isFollowed(issue.number)) ? issue : null))
  .process(async (context, { number }) => {
    const issue = await findKnown(context, { number });
    const current = issue && (await readIssue(context.client, number));
    if (issue && current) await noteText(context, issue, current);
  });

/** Any issue may be the one that another waits for, and a bot closes it as surely as a person does. */
async function mayBeAwaited(lookup: Lookup, number: number): Promise<boolean> {
  return (await lookup.isFollowed(number)) || lookup.isKnownRepository();
}

async function requeue({ services: { store }, client: { repository } }: Context): Promise<void> {
  if (await hasRepository(store.db, repository.id))
    await addSyncJob(store, { kind: 'queue', repositoryId: repository.id });
}

export async function findUnderWay(context: Context, number: number): Promise<Issue | null> {
  const issue = await findKnown(context, { number });
  return issue?.phase === 'registered' || issue?.phase === 'completed' ? null : issue;
}

/** Whoever GitHub lets close an issue ends the work on it. Reopening starts nothing. */
const closedOrReopened = new Handler('issue-closed-or-reopened', Numbered.shape)
  .on(['issues.closed', 'issues.reopened'], About, async ({ issue }, lookup) =>
    (await mayBeAwaited(lookup, issue.number)) ? issue : null,
  )
  .process(async (context, { number }) => {
    const issue = await findUnderWay(context, number);
    if (issue && !(await isIssueOpen(context.client, number))) {
      if (!issue.pull) waitForPublication(context, issue);
      const pull = issue.pull && (await readPull(context.client, issue.pull.number));
      if (pull?.state === 'merged') {
        await send(context, issue, { type: 'pull-changed', number: pull.number, state: 'merged', target: pull.target });
      } else await send(context, issue, { type: 'cancel', reason: `The issue was closed by ${context.sender}.` });
    }
    await requeue(context);
  });

const gone = new Handler('issue-gone', { number: z.int(), movedTo: z.string().nullable() })
  .on(['issues.transferred', 'issues.deleted'], Gone, async ({ issue: { number }, changes }, lookup) =>
    (await mayBeAwaited(lookup, number)) ? { number, movedTo: changes?.new_issue.html_url ?? null } : null,
  )
  .process(async (context, { number, movedTo }) => {
    const issue = await findUnderWay(context, number);
    const reason = movedTo
      ? `The issue was moved to ${movedTo}. Label it there to start anew.`
      : 'The issue was deleted, or moved where Swell cannot see it.';
    if (issue) await send(context, issue, { type: 'cancel', reason });
    await requeue(context);
  });

const blockerChanged = new Handler('blocker-changed', { number: z.int(), blocker: z.int() })
  .on(
    ['issue_dependencies.blocked_by_added', 'issue_dependencies.blocked_by_removed'],
    z.object({ blocked_issue: Blocker, blocking_issue: Blocker }),
    async ({ blocked_issue: { number, repository_url }, blocking_issue: blocker }, lookup) => {
      if (lookup.fromBot || blocker.repository_url !== repository_url) return null;
      return (await lookup.isFollowed(number)) ? { number, blocker: blocker.number } : null;
    },
  )
  .process(async (context, { number, blocker }) => {
    const issue = await findKnown(context, { number });
    if (!issue || !(await context.isMaintainer(context.sender))) return;
    const blocks = (await listBlockers(context.client, number)).includes(blocker);
    const refs = [`#${blocker}`];
    // It counts once, so that a poll does not undo a later `/swell after`.
    const last = (await listEvents(context.client, number)).findLast((event) => event.blocker === blocker);
    await send(keyedBy(context, last), issue, { type: 'depend', add: blocks ? refs : [], remove: blocks ? [] : refs });
  });

export const issues = [opened, labelAdded, labelRemoved, edited, closedOrReopened, gone, blockerChanged];

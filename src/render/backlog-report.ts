import { type Issue, issueLabel } from '../../schemas/issue.ts';
import { STATE_NAMES } from '../../schemas/state-names.ts';
import { actionsRequired } from '../domain/actions-required.ts';
import type { Backlog } from '../domain/backlog.ts';
import { openQuestion } from '../domain/tasks.ts';
import { type DiffSize, diffSize, dollars, facts, folded, paragraphs, sizeText, timeText, usd } from './layout.ts';
import { clip, closingNothing, code, fit, inline } from './text.ts';
import { type Verdict, verdictOf } from './verdict-text.ts';

export const REPORT_TITLE = 'Swell: what to merge, and what needs you';

const TITLE_CHARS = 60;
const REASON_CHARS = 160;
/** Lines of a list that show without a tap. */
const SHOWN = 10;
const FOLDED = 150;

interface Item {
  id: string;
  /** `#12` on GitHub, else the id. */
  label: string;
  title: string;
}

interface Mergeable extends Item, DiffSize {
  /** The pull request as `#13`, or the branch in a local repository. */
  merge: string;
  url: string | null;
  verdict: Verdict['verdict'];
  /** It is being checked anew or changed, and is not to be merged yet. */
  pending: boolean;
  /** What has to be merged before it. */
  needs: string[];
}

interface Stopped extends Item {
  reason: string;
  /** What to comment on the issue. Null in a local repository. */
  comment: string | null;
  command: string;
}

/** The morning report of one repository. Scripts depend on its shape. */
export interface BacklogReport {
  repository: string;
  mergeable: Mergeable[];
  needs_person: Stopped[];
  failed: Stopped[];
  running: (Item & { state: string; reason: string | null })[];
  /** Of the issues in the report. */
  cost_usd: number;
}

function itemOf(issue: Issue): Item {
  return { id: issue.id, label: issueLabel(issue), title: issue.snapshot.title };
}

function mergeName({ pull, branch }: Issue): string {
  return pull ? `#${pull.number}` : (branch ?? '');
}

function mergeableOf({ issue, needs }: Backlog['mergeable'][number]): Mergeable[] {
  const { execution, state } = issue;
  if (!execution?.publication) return [];
  const { files, evidence, missing } = execution.publication;
  const pending =
    (execution.train.status === 'member' && execution.train.pending) || state === 'executing' || state === 'verifying';
  const { verdict } = verdictOf(evidence, missing);
  return [
    {
      ...itemOf(issue),
      merge: mergeName(issue),
      url: issue.pull?.url ?? null,
      ...diffSize(files),
      verdict,
      pending,
      needs: needs.map(mergeName),
    },
  ];
}

/** Why it has stopped, and what sets it going: as a comment, and at the terminal. */
function remedyOf(issue: Issue): [reason: string, comment: string, command: string] {
  const { id, priority, suspension, placement, execution, workflowReport } = issue;
  const approve = ['/swell approve', `swell issue approve ${id}`] as const;
  const fix = ['/swell fix WHAT', `swell issue show ${id}`] as const;
  if (suspension?.kind === 'failed') return [suspension.reason, '/swell retry', `swell issue retry ${id}`];
  if (suspension) return [suspension.reason, '/swell resume', `swell issue resume ${id}`];
  if (issue.phase === 'planned')
    return [workflowReport ? 'Its findings wait for your choice.' : 'Its plan waits for approval.', ...approve];
  const question = openQuestion(issue);
  if (question) return [question, 'your answer', `swell issue answer ${id} "your answer"`];
  if (placement?.kind === 'ask') {
    const otherPriority = priority === 1 ? 2 : priority - 1;
    return [placement.reason, '/swell after #N', `swell issue edit ${id} --priority ${otherPriority}`];
  }
  const kinds = actionsRequired(issue).map(({ kind }) => kind);
  if (kinds.includes('checkpoint')) return ['A task waits at its checkpoint.', ...approve];
  if (kinds.includes('revision-limit')) return ['CI still fails after the last automatic revision.', ...fix];
  if (execution?.publication?.evidence.failures.length) return ['Its checks fail.', ...fix];
  if (execution && 'reason' in execution.train)
    return [execution.train.reason, '/swell plan', `swell issue plan ${id}`];
  return ['It is stacked on a change that is not ready.', '/swell status', `swell issue show ${id}`];
}

function stoppedOf(issue: Issue): Stopped {
  const [reason, comment, command] = remedyOf(issue);
  return { ...itemOf(issue), reason, comment: issue.number === null ? null : comment, command };
}

function whyRunning({ suspension, placement, execution }: Issue): string | null {
  if (suspension?.kind === 'waiting') return `Until ${timeText(suspension.until)}. ${suspension.reason}`;
  if (placement?.kind === 'wait') return placement.reason;
  return execution && 'reason' in execution.train ? execution.train.reason : null;
}

export function backlogReport(repository: string, backlog: Backlog, costUsd: number): BacklogReport {
  return {
    repository,
    mergeable: backlog.mergeable.flatMap(mergeableOf),
    needs_person: backlog.needsPerson.map(stoppedOf),
    failed: backlog.failed.map(stoppedOf),
    running: backlog.running.map((issue) => ({ ...itemOf(issue), state: issue.state, reason: whyRunning(issue) })),
    cost_usd: usd(costUsd),
  };
}

export function isEmptyReport({ mergeable, needs_person, failed, running }: BacklogReport): boolean {
  return [mergeable, needs_person, failed, running].every((list) => list.length === 0);
}

/** How one medium shows other people's words, and what to type. */
interface Style {
  words(text: string, most: number): string;
  action(item: Stopped): string;
}

function sectionsOf(report: BacklogReport, { words, action }: Style): { heading: string; lines: string[] }[] {
  const name = ({ label, title }: Item): string => `${label} ${words(title, TITLE_CHARS)}`;
  const why = (reason: string): string => words(reason.trim().split('\n')[0] ?? '', REASON_CHARS);
  const stopped = (item: Stopped): string =>
    `- ${name(item)}: ${why(item.reason).replace(/[^.?!…]$/, '$&.')}${action(item)}`;
  const toMerge = report.mergeable.map((item, index) => {
    const title = `${index + 1}. ${item.merge} ${words(item.title, TITLE_CHARS)}`;
    const needs = item.needs.length > 0 && `needs ${item.needs.join(', ')} first`;
    return facts(title, sizeText(item), item.verdict, needs, item.pending && 'not yet: being checked');
  });
  const running = report.running.map((item) => {
    const state = STATE_NAMES[item.state as Issue['state']];
    return `- ${name(item)}: ${state}.${item.reason ? ` ${why(item.reason)}` : ''}`;
  });
  return [
    { heading: 'Merge, in this order', lines: toMerge },
    { heading: 'Needs you', lines: report.needs_person.map(stopped) },
    { heading: 'Failed', lines: report.failed.map(stopped) },
    { heading: 'Still running', lines: running },
  ].filter(({ lines }) => lines.length > 0);
}

function overview({ mergeable, needs_person, failed, running }: BacklogReport): string {
  return `${mergeable.length} to merge, ${needs_person.length} waiting for you, ${failed.length} failed, ${running.length} running.`;
}

function costText({ cost_usd }: BacklogReport): string {
  return `These issues have cost ${dollars(cost_usd)}.`;
}

/** The body of the report's issue. Lists, because a table is wider than a phone. */
export function backlogMarkdown(report: BacklogReport, mergesOnCommand: boolean): string {
  const style: Style = {
    words: inline,
    action: ({ comment }) =>
      comment?.startsWith('/') ? ` Comment ${code(comment)} there.` : ' Answer in a comment there.',
  };
  const sections = sectionsOf(report, style);
  const room = Math.floor(FOLDED / Math.max(1, sections.filter(({ lines }) => lines.length > SHOWN).length));
  const parts = sections.map(({ heading, lines }) => {
    const rest = lines.slice(SHOWN);
    const cut = rest.length > room && `\`swell status --json\` lists the other ${rest.length - room}.`;
    const more = folded(`${rest.length} more`, paragraphs(rest.slice(0, room).join('\n'), cut));
    return paragraphs(`### ${heading}`, lines.slice(0, SHOWN).join('\n'), more);
  });
  const merging = mergesOnCommand && report.mergeable.length > 0 && '`/swell merge all` here merges them in order.';
  const footer = '<sub>Swell keeps this up to date. Close it to stop that, or set `queue.report: false`.</sub>';
  return fit(closingNothing(paragraphs(`**${overview(report)}**`, merging, ...parts, costText(report), footer)));
}

/** For the terminal. `typed` spells a command as it has to be typed there. */
export function backlogText(report: BacklogReport, typed = (command: string): string => command): string {
  const style: Style = {
    words: (text, most) => clip(text.replace(/\s+/g, ' '), most),
    action: ({ command }) => `\n    ${typed(command)}`,
  };
  const parts = sectionsOf(report, style).map(({ heading, lines }) => {
    const more = lines.length > 2 * SHOWN ? [`and ${lines.length - 2 * SHOWN} more, which --json lists`] : [];
    return [`${heading}:`, ...[...lines.slice(0, 2 * SHOWN), ...more].map((line) => `  ${line}`)].join('\n');
  });
  return paragraphs(`${report.repository}: ${overview(report)}`, ...parts, costText(report));
}

import { relative } from 'node:path';
import { InputError } from '../../schemas/errors.ts';
import type { Issue } from '../../schemas/issue.ts';
import type { WorkflowReport } from '../../schemas/workflows.ts';
import type { Progress } from '../commands/local-run.ts';
import { patience } from '../commands/patience.ts';
import { EXIT, typed, YES } from '../commands/terminal.ts';
import { waitingTasks } from '../domain/tasks.ts';
import { unaskedChoice } from '../domain/workflow-choices.ts';
import { awaitsChoice } from '../domain/workflow-reports.ts';
import { resultText } from '../render/terminal-result.ts';
import { askedText, proposalText } from '../render/terminal-run.ts';
import { readSettings } from '../settings/read-settings.ts';
import { choiceLines, reportTerminalText, viewOf } from '../workflows/report-text.ts';
import type { Choice } from '../workflows/workflow.ts';
import type { Session } from './session.ts';

/** A prompt may stay open for hours, so its yes names what it showed. */
function asShown({ id, updatedAt }: Issue): { id: string; seen_at: string } {
  return { id, seen_at: new Date(updatedAt).toISOString() };
}

async function approvePlan({ client, terminal }: Session, issue: Issue, yes: boolean): Promise<boolean> {
  const count = issue.proposal?.solutions.length ?? 1;
  const reply = yes
    ? 'y'
    : await terminal.ask(count > 1 ? `Run which solution? [1-${count}/N]` : 'Run this plan? [y/N]');
  const solution = YES.test(reply ?? '') ? 1 : Number(reply);
  if (!Number.isInteger(solution) || solution < 1 || solution > count) return false;
  await client.call('issue.approve', { ...asShown(issue), solution });
  return true;
}

async function giveInput({ client, terminal }: Session, issue: Issue): Promise<boolean> {
  const { id, questions, execution } = issue;
  const waiting = waitingTasks(execution?.tasks ?? []);
  const asked = askedText(questions, waiting);
  if (asked) {
    terminal.say(asked);
    const text = await terminal.ask('Your answer:');
    if (text) await client.call('issue.answer', { id, text });
    return Boolean(text);
  }
  if (waiting.length === 0) return false;
  const names = waiting.map(({ task }) => `${task.id} (${task.title})`).join(', ');
  if (!(await terminal.agrees(`Checkpoint before ${names}. Go on?`))) return false;
  await client.call('issue.approve', asShown(issue));
  return true;
}

async function sendChoice({ client }: Session, id: string, { approve, dismiss }: Choice): Promise<void> {
  // First, so that `all` leaves the dismissed ones out.
  if (dismiss !== undefined) await client.call('issue.dismiss', { id, choice: dismiss });
  if (approve !== undefined) await client.call('issue.approve', { id, choice: approve });
}

async function askChoice(session: Session, id: string, report: WorkflowReport): Promise<boolean> {
  for (;;) {
    const reply = await session.terminal.ask(viewOf(report).question);
    if (!reply || /^no?$/i.test(reply)) return false;
    const dismiss = /^dismiss\b(.*)/i.exec(reply)?.[1];
    try {
      await sendChoice(session, id, dismiss === undefined ? { approve: reply.replace(YES, 'all') } : { dismiss });
      return true;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      session.terminal.warn(error.message);
    }
  }
}

/** Gives a function that chooses from a resting issue's workflow report: by the flags, once, or else by asking. */
function chooser(
  session: Session,
  { choice, yes }: { choice?: Choice; yes?: boolean },
): (issue: Issue) => Promise<boolean> {
  let chosen = false;
  return async (issue) => {
    const { id, state } = issue;
    const report = issue.workflowReport;
    if (!report || chosen) return false;
    const waits = state === 'planned';
    const hasOpen = state === 'completed' && awaitsChoice(issue);
    if (!choice && !yes) return waits && askChoice(session, id, report);
    const unasked = waits ? unaskedChoice(report) : null;
    const given = choice ?? (unasked ? { approve: unasked } : null);
    if (!given || !(waits || hasOpen)) return false;
    chosen = true;
    await sendChoice(session, id, given);
    return true;
  };
}

function isMoving({ state, placement, active }: Issue): boolean {
  // Under a pause too, a task that runs is worth its end.
  if (active.some(({ lease }) => lease !== null)) return true;
  return ['planning', 'executing', 'verifying'].includes(state) || (state === 'queued' && placement === null);
}

/**
 * Shows an issue's progress until it rests. With `prompts` it asks the person at the terminal for approval
 * and answers; `yes` approves the plan unasked.
 */
export async function follow(
  session: Session,
  id: string,
  options: { prompts: boolean; yes?: boolean; choice?: Choice },
): Promise<Progress> {
  const { client, terminal, display } = session;
  session.following = id;
  const choose = chooser(session, options);
  const sitsOut = patience(terminal);
  let last: Progress | null = null;
  for (;;) {
    const progress: Progress = await client.call('run.follow', { id, seen: last?.seen });
    const { issue } = progress;
    const listed = issue.phase !== 'planning' && (!last || last.issue.phase === 'planning');
    if (listed && issue.workflowReport) terminal.say(reportTerminalText(issue.workflowReport));
    const fresh = last ? issue.proposal?.version !== last.issue.proposal?.version : !issue.execution?.branchState;
    if (fresh && issue.proposal && issue.phase !== 'planning') terminal.say(proposalText(issue, typed));
    display.update([issue], progress.spend.totalUsd);
    last = progress;
    if (isMoving(issue) || sitsOut(issue)) continue;
    display.pause();
    if (!options.prompts) return progress;
    if (await choose(issue)) continue;
    if (issue.state === 'planned' && !issue.workflowReport && (await approvePlan(session, issue, options.yes ?? false)))
      continue;
    if (issue.state === 'needs-input' && (await giveInput(session, issue))) continue;
    return progress;
  }
}

export function exitCodeOf({ state, suspension, execution }: Issue): number {
  if (state === 'completed' || state === 'in-review') return EXIT.done;
  if (suspension?.cause === 'input' && !execution?.publication) return EXIT.badInput;
  return state === 'failed' || state === 'cancelled' ? EXIT.failed : EXIT.waiting;
}

/** The summary of an issue that has come to rest, with commands that work from the current folder. */
export function summaryOf({ issue, spend, folder }: Omit<Progress, 'seen'>, tookMs: number): string {
  const isOutside = folder !== null && /^\.\.(?:\/|$)/.test(relative(folder, process.cwd()));
  const totals = { costUsd: spend.totalUsd, tookMs, choices: choiceLines(issue) };
  return resultText(issue, totals, {
    typed: (text) => typed(text, { avoidsServer: readSettings().serverUrl !== null }),
    folder: isOutside ? folder : null,
  });
}

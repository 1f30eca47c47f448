import type { Issue } from '../../schemas/issue.ts';
import type { Progress } from '../commands/local-run.ts';
import { EXIT, type Terminal } from '../commands/terminal.ts';
import { needsPerson, questionOf, unblockedTasks } from '../domain/tasks.ts';
import { progressLines, proposalText, questionsText } from '../render/terminal-run.ts';
import { reportTerminalText } from '../workflows/report-text.ts';
import type { Choice } from '../workflows/workflow.ts';
import { chooser } from './choose.ts';
import type { Client } from './client.ts';

const YES = /^y(es)?$/i;

export interface Session {
  client: Client;
  terminal: Terminal;
}

async function approvePlan({ client, terminal }: Session, { id, proposal }: Issue, yes: boolean): Promise<boolean> {
  const count = proposal?.solutions.length ?? 1;
  const reply = yes
    ? 'y'
    : await terminal.ask(count > 1 ? `Run which solution? [1-${count}/N]` : 'Run this plan? [y/N]');
  const solution = YES.test(reply ?? '') ? 1 : Number(reply);
  if (!Number.isInteger(solution) || solution < 1 || solution > count) return false;
  await client.call('issue.approve', { id, solution });
  return true;
}

async function giveInput({ client, terminal }: Session, { id, questions, execution }: Issue): Promise<boolean> {
  const waiting = execution ? unblockedTasks(execution).filter(needsPerson) : [];
  const blocked = waiting.filter((run) => questionOf(run) !== null);
  if (questions.length > 0 || blocked.length > 0) {
    const asked = blocked.map((run) => `\n${run.task.id} asks: ${questionOf(run)}`);
    terminal.say(questions.length > 0 ? questionsText(questions) : asked.join('\n'));
    const text = await terminal.ask('Your answer:');
    if (text) await client.call('issue.answer', { id, text });
    return Boolean(text);
  }
  if (waiting.length === 0) return false;
  const names = waiting.map(({ task }) => `${task.id} (${task.title})`).join(', ');
  if (!YES.test((await terminal.ask(`Checkpoint before ${names}. Go on? [y/N]`)) ?? '')) return false;
  await client.call('issue.approve', { id });
  return true;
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
  const { client, terminal } = session;
  const choose = chooser(session, options);
  let last: Progress | null = null;
  for (;;) {
    const progress: Progress = await client.call('run.follow', { id, seen: last?.seen });
    const { issue } = progress;
    const listed = issue.phase !== 'planning' && (!last || last.issue.phase === 'planning');
    if (listed && issue.workflowReport) terminal.say(reportTerminalText(issue.workflowReport));
    const fresh = last ? issue.proposal?.version !== last.issue.proposal?.version : !issue.execution?.branchState;
    if (fresh && issue.proposal && issue.phase !== 'planning') terminal.say(proposalText(issue));
    for (const line of progressLines(last?.issue ?? null, issue)) terminal.say(line);
    last = progress;
    if (isMoving(issue)) continue;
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

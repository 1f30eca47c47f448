import { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';
import type { Action, ActionContext } from './action.ts';
import { backup } from './backup.ts';
import { showBoard, showStatus } from './dashboard-board.ts';
import { showDiff } from './dashboard-diff.ts';
import { showIssuePage } from './dashboard-issue.ts';
import { deleteIssue, editIssue } from './edit.ts';
import { listIssuesAction, showIssue } from './issues.ts';
import {
  answerIssue,
  approveIssue,
  cancelIssue,
  compactIssue,
  pauseIssue,
  planIssue,
  resumeIssue,
  retryIssue,
} from './lifecycle.ts';
import { followIssue, resumeRun, startRun } from './local-run.ts';
import { newIssue } from './new.ts';
import { addToQueue, moveIssue, pauseQueue, queueHistory, removeFromQueue, resumeQueue, showQueue } from './queue.ts';
import { cost, eventLog, transcript } from './records.ts';
import { exportPlan, importIssues, publishIssue } from './transfer.ts';
import { watchWork } from './watch.ts';
import { dismissFindings, latestWorkflow } from './workflows.ts';

export const ACTIONS = {
  'issue.new': newIssue,
  'issue.list': listIssuesAction,
  'issue.show': showIssue,
  'issue.edit': editIssue,
  'issue.delete': deleteIssue,
  'issue.plan': planIssue,
  'issue.approve': approveIssue,
  'issue.dismiss': dismissFindings,
  'issue.answer': answerIssue,
  'issue.pause': pauseIssue,
  'issue.resume': resumeIssue,
  'issue.cancel': cancelIssue,
  'issue.retry': retryIssue,
  'issue.compact': compactIssue,
  'issue.import': importIssues,
  'issue.export': exportPlan,
  'issue.publish': publishIssue,
  'issue.log': eventLog,
  'issue.transcript': transcript,
  'queue.show': showQueue,
  'queue.add': addToQueue,
  'queue.remove': removeFromQueue,
  'queue.move': moveIssue,
  'queue.pause': pauseQueue,
  'queue.resume': resumeQueue,
  'queue.history': queueHistory,
  cost,
  backup,
  'run.watch': watchWork,
  'run.start': startRun,
  'run.resume': resumeRun,
  'run.latest': latestWorkflow,
  'run.follow': followIssue,
  'dashboard.board': showBoard,
  'dashboard.status': showStatus,
  'dashboard.issue': showIssuePage,
  'dashboard.diff': showDiff,
} satisfies Record<string, Action>;

export type ActionName = keyof typeof ACTIONS;
export type InputOf<Name extends ActionName> = z.input<(typeof ACTIONS)[Name]['input']>;
export type OutputOf<Name extends ActionName> = Awaited<ReturnType<(typeof ACTIONS)[Name]['run']>>;

export async function runAction(context: ActionContext, name: string, input: unknown): Promise<unknown> {
  if (!Object.hasOwn(ACTIONS, name)) throw new InputError(`There is no action named ${name}.`);
  const action: Action = ACTIONS[name as ActionName];
  const parsed = action.input.safeParse(input);
  if (!parsed.success) throw new InputError(`The input of ${name} is not valid.\n${z.prettifyError(parsed.error)}`);
  return action.run(context, parsed.data);
}

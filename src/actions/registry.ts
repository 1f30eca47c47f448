import { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';
import type { Action, ActionContext } from './action.ts';
import { showBoard, showStatus } from './dashboard-board.ts';
import { showDiff } from './dashboard-diff.ts';
import { showIssuePage } from './dashboard-issue.ts';
import { listIssuesAction, showIssue } from './issues.ts';
import { followIssue, resumeRun, startRun } from './run.ts';
import { answerIssue, approveIssue } from './steer.ts';

export const ACTIONS = {
  'issue.list': listIssuesAction,
  'issue.show': showIssue,
  'issue.approve': approveIssue,
  'issue.answer': answerIssue,
  'run.start': startRun,
  'run.resume': resumeRun,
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

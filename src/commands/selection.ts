import { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';
import type { IssueCommand } from '../../schemas/event.ts';
import type { Issue, IssueState } from '../../schemas/issue.ts';
import { issuesInStates } from '../store/issues.ts';
import type { ActionContext } from './action.ts';
import { IssueRef, RepoOrHere } from './fields.ts';
import { attendTo, issueByRef, order } from './lookup.ts';
import { scopeOf } from './repositories.ts';
import { type IssueSummary, loadSummaries } from './shapes.ts';

interface Selection {
  id?: string;
  all?: boolean;
  repo?: string;
}

interface Steering {
  /** What `all` selects. */
  states?: IssueState[];
  /** Whether the order can start work, which then needs a runner. */
  starts: boolean;
  /** It may refuse the issue by throwing. */
  commandFor(issue: Issue): IssueCommand;
}

/** The same for one issue as for many. One issue that is refused is an error. */
export interface Steered {
  issues: IssueSummary[];
  refused: { id: string; reason: string }[];
}

export const ONE_ISSUE = { id: IssueRef, repo: RepoOrHere };

export function oneOrAll(which: string): {
  id: z.ZodOptional<typeof IssueRef>;
  all: z.ZodDefault<z.ZodBoolean>;
  repo: typeof RepoOrHere;
} {
  const all = z.boolean().default(false).describe(`Every ${which} issue of the repository`);
  return { id: IssueRef.optional().describe(IssueRef.description ?? ''), all, repo: RepoOrHere };
}

async function selected(context: ActionContext, { id, all, repo }: Selection, states: IssueState[]): Promise<Issue[]> {
  if (Boolean(id) === Boolean(all)) throw new InputError('Give either one issue or --all.');
  if (id) return [await issueByRef(context, { id, repo })];
  const issues: Issue[] = [];
  for (const repository of await scopeOf(context, repo)) {
    issues.push(...(await issuesInStates(context.store.db, states, repository.id)));
  }
  return issues;
}

/** Gives an order to one issue or to many, oldest first. */
export async function steer(context: ActionContext, selection: Selection, steering: Steering): Promise<Steered> {
  const issues = await selected(context, selection, steering.states ?? []);
  if (steering.starts) await attendTo(context, issues);
  const done: string[] = [];
  const refused: Steered['refused'] = [];
  for (const issue of issues) {
    try {
      done.push((await order(context, issue.id, steering.commandFor(issue))).id);
    } catch (error) {
      if (!selection.all || !(error instanceof InputError)) throw error;
      refused.push({ id: issue.id, reason: error.message });
    }
  }
  return { issues: await loadSummaries(context.store.db, done), refused };
}

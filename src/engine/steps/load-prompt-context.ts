import type { Policy } from '../../../schemas/config.ts';
import { type Issue, issueLabel } from '../../../schemas/issue.ts';
import type { Snapshot } from '../../../schemas/issue-text.ts';
import type { PromptContext } from '../../claude/prompts/prompt-context.ts';
import { assumes } from '../../domain/planning.ts';
import { parseIssue } from '../../intake/parse-issue.ts';
import { asRendered } from '../../intake/rendered-text.ts';
import { findIssue } from '../../store/issue-documents.ts';
import { loadNotes } from '../../store/notes.ts';
import type { Db } from '../../store/tables.ts';
import { loadGuidelines } from './load-guidelines.ts';
import { loadSkills } from './load-skills.ts';
import type { StepContext } from './step-context.ts';

const MOST_PARENTS = 10;
const PARENT_CHARS = 4000;

/** The paths and globs that the approved work may touch; null where that is not known. */
function reachOf({ execution, phase }: Issue): string[] | null {
  if (!execution || phase === 'planning') return null;
  const planned = execution.tasks.flatMap(({ task }) => [...task.files.map(({ path }) => path), ...task.scope]);
  return planned.length > 0 ? [...planned, ...execution.touched] : null;
}

/** An issue from GitHub is given as a maintainer saw it there. */
function shownSnapshot({ snapshot, url, number }: Issue): Snapshot {
  if (number === null && url === null) return snapshot;
  const comments = snapshot.comments.map((comment) => ({ ...comment, body: asRendered(comment.body) }));
  return { ...snapshot, body: asRendered(snapshot.body), comments };
}

async function loadParents(db: Db, { execution }: Issue): Promise<PromptContext['parents']> {
  const parents = await Promise.all((execution?.parents ?? []).slice(-MOST_PARENTS).map(({ id }) => findIssue(db, id)));
  return parents.flatMap((parent) => {
    if (!parent?.execution) return [];
    const { title, body } = shownSnapshot(parent);
    return {
      label: issueLabel(parent),
      title,
      body: body.slice(0, PARENT_CHARS),
      summary: parent.execution.plan.summary,
    };
  });
}

/** What every prompt is told. The guidelines come from the policy's commit, never from a branch that an agent wrote. */
export async function loadPromptContext({ issue, mirror, store }: StepContext, policy: Policy): Promise<PromptContext> {
  await mirror.ensureCommit(policy.commit);
  return {
    label: issueLabel(issue),
    snapshot: shownSnapshot(issue),
    parsedIssue: parseIssue(issue.snapshot, issue.url),
    guidelines: await loadGuidelines(mirror, policy.commit, policy.config.guidelines, reachOf(issue)),
    skills: policy.config.claude.skills ? await loadSkills(mirror, policy.commit) : [],
    notes: await loadNotes(store.db, issue.repositoryId),
    references: issue.references,
    unread: issue.unread,
    policy,
    assumes: assumes(issue, policy.config),
    feedback: issue.feedback,
    parents: await loadParents(store.db, issue),
  };
}

import type { Policy } from '../../../schemas/config.ts';
import { InputError } from '../../../schemas/errors.ts';
import { type Issue, issueLabel } from '../../../schemas/issue.ts';
import type { PromptContext } from '../../claude/prompts/prompt-context.ts';
import { matchesAny } from '../../domain/paths.ts';
import type { Mirror } from '../../git/mirror.ts';
import { decodeText } from '../../intake/decode.ts';
import { parseIssue } from '../../intake/parse-issue.ts';
import { findIssue } from '../../store/issues.ts';
import type { Db } from '../../store/tables.ts';
import type { StepContext } from './step-context.ts';

const GUIDELINE_BYTES = 256 * 1024;
const GUIDELINE_FILES = 20;
const MOST_PARENTS = 10;
const PARENT_CHARS = 4000;

async function readGuidelines(mirror: Mirror, commit: string, globs: string[]): Promise<PromptContext['guidelines']> {
  const files = (await mirror.listFiles(commit)).filter(
    ({ path, mode, size }) => mode.startsWith('100') && size <= GUIDELINE_BYTES && matchesAny(path, globs),
  );
  const guidelines: PromptContext['guidelines'] = [];
  for (const { path } of files.slice(0, GUIDELINE_FILES)) {
    const bytes = (await mirror.readFile(commit, path, GUIDELINE_BYTES)) ?? Buffer.alloc(0);
    try {
      guidelines.push({ path, text: decodeText(bytes, path) });
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      // Advice with a few wrong letters serves the agent better than none.
      guidelines.push({ path, text: bytes.toString('latin1') });
    }
  }
  return guidelines;
}

async function loadParents(db: Db, { execution }: Issue): Promise<PromptContext['parents']> {
  const parents = await Promise.all((execution?.parents ?? []).slice(-MOST_PARENTS).map(({ id }) => findIssue(db, id)));
  return parents.flatMap((parent) => {
    if (!parent?.execution) return [];
    const { title, body } = parent.snapshot;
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
    snapshot: issue.snapshot,
    parsedIssue: parseIssue(issue.snapshot, issue.url),
    guidelines: await readGuidelines(mirror, policy.commit, policy.config.guidelines),
    policy,
    feedback: issue.feedback,
    parents: await loadParents(store.db, issue),
  };
}

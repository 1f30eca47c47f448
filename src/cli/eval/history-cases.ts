import type { Policy } from '../../../schemas/config.ts';
import { InputError } from '../../../schemas/errors.ts';
import type { Evaluation } from '../../../schemas/eval.ts';
import type { Terminal } from '../../commands/terminal.ts';
import { readConfigFile, readPolicy } from '../../engine/policy.ts';
import { isManifest } from '../../environment/project-files.ts';
import { COMMIT_FORMAT, type CommitInfo, parseCommits } from '../../git/listings.ts';
import type { Mirror } from '../../git/mirror.ts';
import { shortCommit } from '../../render/layout.ts';
import { shortened } from '../../render/terminal-table.ts';
import { readChange } from '../../verify/change-parts.ts';
import type { Grader } from './grader.ts';
import { proveFix } from './hidden-test.ts';
import { saveEvaluation } from './saved.ts';
import { openTaskReader } from './task-text.ts';

const SEARCHED_COMMITS = 2000;
const MOST_FILES = 30;
const MOST_MERGED_COMMITS = 10;
/** Each try costs runs of the tests, so the search ends after so many in a row have given no case. */
const MOST_MISSES = 15;

interface Fix {
  commit: string;
  parent: string;
  paths: string[];
  /** What its author wrote, oldest first. */
  messages: string[];
  mergeMessage: string | null;
}

/** Null for a commit that cannot be one issue's fix, or whose tests may need a dependency that the base lacks. */
async function readFix(mirror: Mirror, policy: Policy, { sha, parents, message }: CommitInfo): Promise<Fix | null> {
  const [parent] = parents;
  if (!parent) return null;
  // A partial clone has no old files until they are asked for.
  for (const commit of [sha, parent]) await mirror.ensureFiles(commit);
  const paths = (await mirror.changedFiles(parent, sha)).map(({ path }) => path);
  if (paths.length > MOST_FILES || paths.some(isManifest)) return null;
  const { tests, inline, hasCode } = await readChange({ mirror, policy }, parent, sha);
  if (!hasCode || tests.length + inline.length === 0) return null;
  if (parents.length === 1) return { commit: sha, parent, paths, messages: [message], mergeMessage: null };
  const merged = (await mirror.commitsBetween([parent], sha)).filter((commit) => commit.sha !== sha);
  // A merge of merged pull requests brings a release branch along, and solves no single issue.
  const isRelease = merged.some((commit) => commit.parents.length > 1 && /#\d/.test(commit.message));
  const messages = merged.flatMap((commit) => (commit.parents.length === 1 ? commit.message : []));
  if (isRelease || messages.length === 0 || messages.length > MOST_MERGED_COMMITS) return null;
  return { commit: sha, parent, paths, messages, mergeMessage: message };
}

/** Adds cases from the newest changes of the main line whose tests fail before them and pass after. */
export async function findCases(grader: Grader, terminal: Terminal, evaluation: Evaluation): Promise<void> {
  const { wanted, cases, skipped } = evaluation;
  if (wanted === null) return;
  const { mirror, source } = grader;
  const today = await readPolicy(mirror, source);
  const head = (await mirror.fetchBranch('HEAD')) ?? today.commit;
  // It is today's configuration that is measured, and old commits are likely to have none.
  const configFrom = (await readConfigFile(mirror, head)).bytes ? head : null;
  const log = ['log', '-z', '--first-parent', `-${SEARCHED_COMMITS}`, `--format=${COMMIT_FORMAT}`, today.commit, '--'];
  const readTask = await openTaskReader(grader.settings, source.path, terminal);
  const taken = cases.flatMap(({ hidden }) => (hidden.kind === 'commit' ? hidden.fix : []));
  const tried = new Set([...taken, ...skipped.map(({ commit }) => commit)]);
  let misses = 0;
  for (const info of parseCommits(await mirror.git(log))) {
    if (cases.length === wanted || misses === MOST_MISSES) break;
    const fix = !tried.has(info.sha) && (await readFix(mirror, today, info));
    if (!fix) continue;
    const id = shortCommit(fix.commit);
    terminal.say(`Trying ${id}: ${shortened(info.message.split('\n', 1)[0] ?? '')}`);
    const start = { base: fix.parent, configFrom };
    const hidden = await grader
      .loadPolicy(start)
      .then((policy) =>
        grader.withHost(policy, (context) => proveFix(context, fix, (text) => terminal.say(`  ${text}`))),
      )
      .catch((error: unknown) => {
        if (!(error instanceof InputError)) throw error;
        return error.message;
      });
    const task = typeof hidden === 'string' ? null : await readTask(fix.messages, fix.mergeMessage);
    if (typeof hidden === 'string' || !task) {
      const reason = typeof hidden === 'string' ? hidden : 'it has no message to take a task from';
      misses += 1;
      skipped.push({ commit: fix.commit, reason });
      terminal.say(`  Skipped: ${reason}`);
    } else {
      misses = 0;
      cases.push({ id, ...start, ...task, hidden });
      terminal.say(`  Case ${cases.length} of ${wanted}`);
    }
    // One without a case is not worth continuing, and must not hide an earlier one from `--resume`.
    if (cases.length > 0) saveEvaluation(grader.settings.dataDir, evaluation);
  }
  if (cases.length === 0) {
    const cause = skipped[0]
      ? `The newest that changed code and tests was skipped: ${skipped[0].reason}. \`swell check\` shows whether the tests run.`
      : 'None changed code and tests without also changing a manifest. Deepen a shallow clone, or write a file of cases.';
    throw new InputError(`No commit of ${source.path} makes a case. ${cause}`);
  }
  if (cases.length < wanted) terminal.warn(`The history gave only ${cases.length} of ${wanted} cases.`);
  evaluation.wanted = null;
}

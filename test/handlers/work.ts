import { Config } from '../../schemas/config.ts';
import type { StepResult } from '../../schemas/event.ts';
import { Plan } from '../../schemas/plan.ts';
import { ensurePull } from '../../src/github/pulls-api.ts';
import { dispatch } from '../../src/store/dispatch.ts';
import { findIssueBy } from '../../src/store/issue-documents.ts';
import { stored } from '../github/support.ts';
import type { Repository } from '../support/github/index.ts';
import type { EntryPoint } from './entry-point.ts';

const commands = { setup: null, checks: [{ name: 'test', command: 'true' }], detected: [] };
const check = {
  ...commands.checks[0]!,
  outcome: 'passed' as const,
  flaky: false,
  seconds: 1,
  log: '',
  annotations: [],
};
const evidence = {
  tree: 't',
  checks: [check],
  criteria: [],
  failures: [],
  flags: [],
  redGreen: null,
  refusedHosts: [],
};
const files = [{ path: 'a.txt', status: 'modified' as const, additions: 1, deletions: 1 }];

/** Reports the results of an issue's steps, in place of a runner. */
export function workOn(entry: EntryPoint, repo: Repository, number: number, config: object = {}) {
  const policy = { config: Config.parse(config), commands, baseBranch: 'main', commit: '' };
  const { store, github } = entry.services;
  const read = async () => (await findIssueBy(store.db, `github:${repo.id}`, { number }))!;

  async function lease() {
    const { id, active } = await read();
    const step = { attempt: active[0]!.attempt, lease: 'test' };
    await dispatch(store, id, { type: 'step-started', ...step }, { actor: 'swell' });
    return (result: StepResult) => dispatch(store, id, { type: 'step-finished', ...step, result }, { actor: 'swell' });
  }
  const finish = async (result: StepResult) => (await lease())(result);

  const plan = () => {
    const solutions = [Plan.parse({ summary: 'Change a', tasks: [{ id: 'T1', title: 'Change a' }] })];
    return finish({ kind: 'planned', base: repo.sha('main')!, policy, solutions, notes: [] });
  };

  /** Takes approved work or a revision as far as its publication. */
  async function build(replies: { thread: number; reply: string }[] = []) {
    const base = repo.sha('main')!;
    const placed = { type: 'placed', placement: { kind: 'go', stackOn: null, parents: [] } } as const;
    await dispatch(store, (await read()).id, placed, { actor: 'swell' });
    await finish({
      kind: 'prepared',
      policy: { ...policy, commit: base },
    });
    const change = { patch: 'p', message: 'fix: a', at: 0, files, merges: null, restated: false };
    const answer = { status: 'done' as const, findings: '', caveats: [], discoveries: [], replies };
    await finish({ kind: 'task-done', change, answer, evidence, conversation: null, builtOn: 0 });
    await finish({ kind: 'verified', evidence });
    await dispatch(store, (await read()).id, { type: 'train-bypassed' }, { actor: 'swell' });
  }

  async function publish(meanwhile = async (_commit: string) => {}) {
    const done = await lease();
    const { branch, attempts, pull: known } = await read();
    const commit = repo.commit(branch!, { 'a.txt': `${number}.${attempts}\n` }, { by: entry.github.app.bot.login });
    const wanted = { branch: branch!, base: 'main', title: 'Change a', body: '', draft: false };
    const pull = await ensurePull(github.client(stored(repo)), { ...wanted, known: known?.number ?? null });
    await meanwhile(commit);
    await done({ kind: 'published', commit, commits: [commit], files, pull });
    return { pull: pull.number, commit, branch: branch! };
  }

  const ask = () =>
    finish({ kind: 'asked', policy, questions: [{ question: 'Which?', options: [], recommended: '' }] });
  return { read, plan, ask, build, publish };
}

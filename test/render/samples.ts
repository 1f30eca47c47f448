import { Config } from '../../schemas/config.ts';
import type { CheckResult, CriterionResult, Evidence } from '../../schemas/evidence.ts';
import { Execution, type Publication, type TaskRun } from '../../schemas/execution.ts';
import { Issue } from '../../schemas/issue.ts';
import { Plan } from '../../schemas/plan.ts';
import type { IssueView } from '../../src/render/view.ts';

export const PLAN = Plan.parse({
  summary: 'Reject expired tokens',
  approach: 'Compare the expiry lease in `readToken`.',
  analysis: { risk: 'low' },
  tasks: [
    {
      id: 'T1',
      title: 'Check expiry',
      action: 'fix',
      files: [{ path: 'src/token.ts' }],
      criteria: [{ text: 'An expired token gives 401', command: 'npm test -- token' }],
    },
    { id: 'T2', title: 'Allow for clock skew', files: [{ path: 'src/token.ts' }], depends_on: ['T1'] },
    { id: 'T3', title: 'Document it', files: [{ path: 'README.md' }] },
  ],
});

export const POLICY = {
  config: Config.parse({}),
  commands: { setup: 'npm ci', checks: [{ name: 'test', command: 'npm test' }], detected: ['npm'] },
  baseBranch: 'main',
};

export const PULL = { number: 40, url: 'https://github.com/o/r/pull/40', state: 'open' } as const;

export function check(fields: Partial<CheckResult> = {}): CheckResult {
  const passed = { outcome: 'passed', flaky: false, seconds: 4, log: '12 passing' } as const;
  return { name: 'test', command: 'npm test', annotations: [], ...passed, ...fields };
}

export function criterion(fields: Partial<CriterionResult> = {}): CriterionResult {
  const passed = { command: 'npm test -- token', outcome: 'passed', judge: 'command', evidence: '' } as const;
  return { task: 'T1', text: 'An expired token gives 401', ...passed, ...fields };
}

export function evidence(fields: Partial<Evidence> = {}): Evidence {
  const clean = { failures: [], flags: [], redGreen: null, refusedHosts: [] };
  return { tree: 'b'.repeat(40), checks: [check()], criteria: [criterion()], ...clean, ...fields };
}

export function publication(fields: Partial<Publication> = {}): Publication {
  const files = [{ path: 'src/token.ts', status: 'modified' as const, additions: 9, deletions: 2 }];
  const commits = { commit: 'a'.repeat(40), base: 'c'.repeat(40), target: 'main' };
  return { ...commits, evidence: evidence(), files, changeId: '', missing: [], serial: 1, at: 0, ...fields };
}

export function proposal(solutions = [PLAN], fields = {}) {
  return { version: 1, at: 0, base: 'c'.repeat(40), solutions, approved: null, notes: [], changes: [], ...fields };
}

export const DONE = { state: { status: 'completed', endedAt: 73_000 }, attempts: 1, startedAt: 1000 } as const;

export const asking = (question: string) =>
  ({ state: { status: 'pending', awaits: { kind: 'answer', question } } }) as const;

export const failing = (error: string) => ({ state: { status: 'failed', endedAt: 0, error } }) as const;

export function work(runs: Partial<TaskRun>[] = [DONE, DONE, DONE], fields: Partial<Execution> = {}, plan = PLAN) {
  const tasks = plan.tasks.map((task, index) => {
    return {
      task,
      origin: 'plan',
      wave: task.depends_on.length + 1,
      state: { status: 'pending', awaits: null },
      ...runs[index],
    };
  });
  return Execution.parse({ plan, approvedBy: 'ada', approvedAt: 0, tasks, ...fields });
}

export function view(fields: Partial<Issue> = {}, title = 'Expired tokens are accepted'): IssueView {
  const snapshot = { title, body: '', author: 'bob', labels: [], comments: [], blockedBy: [], unreviewed: false };
  const identity = { id: 'ISS-20260105-001', repositoryId: 'github:1', number: 12, createdAt: 0, updatedAt: 0 };
  return {
    issue: Issue.parse({
      ...identity,
      snapshot,
      policy: POLICY,
      phase: fields.execution ? 'executing' : 'registered',
      state: fields.phase,
      ...fields,
    }),
    spend: { totalUsd: 0.42, inputTokens: 12_000, outputTokens: 900, byTask: [{ task: 'T1', costUsd: 0.3 }] },
    parentLabels: [],
    defaultBranch: 'main',
  };
}

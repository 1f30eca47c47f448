import { expect, test } from 'vitest';
import { Policy } from '../../schemas/config.ts';
import type { EventBody, StepResult } from '../../schemas/event.ts';
import type { Issue } from '../../schemas/issue.ts';
import { Workflow, WorkflowReport } from '../../schemas/workflows.ts';
import { advance } from '../../src/domain/advance.ts';
import { statusComment } from '../../src/render/status-comment.ts';
import { reportMarkdown } from '../../src/workflows/report-text.ts';
import { POLICY, view, work } from '../render/samples.ts';

const item = (category: string, risk: string) => {
  return { category, risk, kind: 'scratch', path: `${category}-${risk}`, action: 'delete', reason: '', bytes: 1 };
};
const ITEMS = [item('artefacts', 'low'), item('artefacts', 'high'), item('documents', 'low'), item('code', 'medium')];
const finding = (number: number, severity: string, duplicates: string[] = []) => {
  return { number, severity, duplicates, title: 'x', path: 'a', line: 1, quote: 'x', perspectives: ['bug'] };
};
const FINDINGS = [finding(1, 'high'), finding(2, 'low'), finding(3, 'high', ['#9'])];

function drive(issue: Issue = view().issue) {
  const send = (body: EventBody) => {
    const next = advance(issue, { ...body, at: 10, actor: 'ada' });
    issue = next.issue;
    return next.refusal;
  };
  const finish = (result: StepResult) => {
    const { attempt } = issue.active[0]!;
    send({ type: 'step-started', attempt, lease: 'c' });
    send({ type: 'step-finished', attempt, lease: 'c', result });
  };
  const start = (workflow: object, auto = false) =>
    send({ type: 'plan', snapshot: null, request: { workflow: Workflow.parse(workflow), auto } });
  const list = (fields: object = {}) => {
    const found = { base: '', profile: { busyModules: [] }, items: ITEMS, findings: FINDINGS, ...fields };
    finish({
      kind: 'listed',
      policy: Policy.parse(POLICY),
      workflowReport: WorkflowReport.parse({ ...issue.request.workflow, ...found }),
    });
  };
  return {
    send,
    finish,
    start,
    list,
    approve: (choice: string, seenAt = 10) => send({ type: 'approve', solution: null, choice, seenAt }),
    issue: () => issue,
    comment: () => statusComment({ ...view(), issue, workflowReport: reportMarkdown(issue) }),
    paths: () => issue.execution?.tasks.flatMap(({ task }) => task.files.map(({ path }) => path)),
    statuses: () =>
      issue.workflowReport?.kind === 'discover'
        ? issue.workflowReport.findings.map(({ status }) => status).join(' ')
        : '',
  };
}

function listed(workflow: object, { auto = false, ...fields }: Record<string, unknown> = {}) {
  const run = drive();
  run.start(workflow, Boolean(auto));
  run.list(fields);
  return run;
}

test.each([
  ['', ['artefacts-low', 'documents-low']],
  ['medium', ['artefacts-low', 'documents-low', 'code-medium']],
  ['--categories Artifacts,dead-code --risk=high', ['artefacts-low', 'artefacts-high', 'code-medium']],
])('approve %j approves its items', (choice, paths) => {
  const run = listed({ kind: 'clean' });
  expect(run.approve(choice)).toBeNull();
  expect([run.issue().state, run.paths()]).toEqual(['queued', paths]);
});

test.each([
  ['clean', 'code', 'at most low risk'],
  ['clean', 'everything', 'Choose from artefacts'],
  ['discover', '', 'Name the findings'],
  ['discover', '1-4', 'There is no finding 4'],
])('%s: approve %j is refused', (kind, choice, refusal) => {
  const run = listed({ kind });
  expect(run.approve(choice)).toContain(refusal);
  expect(run.issue().state).toBe('planned');
});

test('--yes takes only low-risk artefacts, and waits where there are none', () => {
  expect(listed({ kind: 'clean' }, { auto: true }).paths()).toEqual(['artefacts-low']);
  expect(listed({ kind: 'clean' }, { auto: true, items: ITEMS.slice(1) }).issue().state).toBe('planned');
  expect(listed({ kind: 'discover' }, { auto: true }).statuses()).toBe('filing filing open');
});

test('a dry run and an empty list complete the issue, and are shown', () => {
  const dry = listed({ kind: 'clean', dryRun: true }, { auto: true });
  expect(dry.comment()).toMatch(/Completed[\s\S]*dry run[\s\S]*code-medium/);
  expect(dry.approve('')).toContain('dry run');
  expect(listed({ kind: 'clean' }, { items: [] }).comment()).toMatch(/Completed\s+Found nothing to clean/);
});

test('a choice made while others are being filed gets a step of its own', () => {
  const run = listed({ kind: 'discover' });
  run.approve('high');
  run.send({ type: 'dismiss', choice: '#2', seenAt: 10 });
  run.finish({ kind: 'filed', outcomes: [{ number: 1, filedAs: '#20' }] });
  expect([run.statuses(), run.issue().active.length]).toEqual(['filed dismissing open', 1]);
  run.finish({ kind: 'filed', outcomes: [{ number: 2, filedAs: null }] });
  expect(run.issue().state).toBe('completed');
  expect(run.approve('3')).toBeNull();
  expect(run.issue().active).toMatchObject([{ step: { kind: 'file' } }]);
});

test('planning again stays in the workflow, and an older choice does not apply to the new list', () => {
  const run = listed({ kind: 'discover' });
  run.send({ type: 'plan', snapshot: null, request: { guidance: 'Look closer' } });
  expect(run.approve('1')).toContain('not ready');
  run.list();
  expect(run.approve('1', 9)).toContain('newer than this choice');
});

test('a workflow is refused beside other work, until that is cancelled', () => {
  const run = drive(view({ phase: 'queued', execution: work([]) }).issue);
  expect(run.start({ kind: 'docs' })).toContain('`/swell cancel`');
  run.send({ type: 'cancel', reason: '' });
  expect(run.start({ kind: 'discover', perspectives: ['speed'] })).toContain('is not a perspective');
  expect(run.start({ kind: 'docs' })).toBeNull();
  expect(run.issue()).toMatchObject({ state: 'planning', execution: null });
});

import { expect, test } from 'vitest';
import { Issue } from '../../../schemas/issue.ts';
import { isQueued, queueEntry } from '../../../src/domain/queue/queue-entry.ts';

const run = (status: string, task: object) => ({
  task: { id: 'T', title: 'Do', ...task },
  state: { status, endedAt: 0, awaits: null },
  origin: 'plan',
  wave: 1,
});
const issue = (fields: object = {}) =>
  Issue.parse({
    id: 'I7',
    repositoryId: 'github:1',
    number: 7,
    createdAt: 0,
    updatedAt: 0,
    phase: 'queued',
    snapshot: { title: 'Fix', body: '', author: 'a', labels: [], comments: [], blockedBy: [], unreviewed: false },
    execution: {
      plan: {},
      approvedBy: 'a',
      approvedAt: 5,
      touched: ['a.ts', 'extra.ts'],
      tasks: [
        run('completed', { files: [{ path: './a.ts', action: 'create' }], scope: ['done/**'] }),
        run('pending', { files: [{ path: 'a.ts' }], scope: ['open/**'] }),
      ],
    },
    ...fields,
  });
const suspended = (kind: string, cause: string) => ({ suspension: { kind, cause, reason: '' } });

test('approved work is queued until it is completed or cancelled', () => {
  const cases = [
    {},
    suspended('failed', 'error'),
    suspended('cancelled', 'person'),
    { phase: 'completed' },
    { phase: 'planned', execution: null },
  ];
  expect(cases.map((fields) => isQueued(issue(fields)))).toEqual([true, true, false, false, false]);
});

test('an issue has started once it is told to go', () => {
  const cases = [{}, { phase: 'executing' }, { phase: 'verifying' }, { phase: 'in-review' }];
  expect(cases.map((fields) => queueEntry(issue(fields)).stage)).toEqual([
    'waiting',
    'running',
    'running',
    'in-review',
  ]);
});

test("a finished task's real paths replace its scope, and the entry survives JSON", () => {
  const entry = queueEntry(issue());
  expect(entry.files).toEqual([
    { path: 'a.ts', action: 'create' },
    { path: 'extra.ts', action: 'modify' },
  ]);
  expect(entry.scopes).toEqual(['open/**']);
  expect(JSON.parse(JSON.stringify(entry))).toStrictEqual(entry);
});

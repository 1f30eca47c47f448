import { expect, test } from 'vitest';
import { Plan } from '../../schemas/plan.ts';
import { planChanges } from '../../src/domain/plan-changes.ts';

const before = Plan.parse({
  analysis: { risk: 'low' },
  tasks: [
    { id: 'T1', title: 'Fix', files: [{ path: 'a.ts' }], criteria: [{ text: 'Works', command: 'npm test' }] },
    { id: 'T2', title: 'Document' },
  ],
});

test('an equal plan has no changes', () => {
  expect(planChanges(before, structuredClone(before))).toEqual([]);
});

test('names tasks, files and commands that came or went', () => {
  const after = Plan.parse({
    analysis: { risk: 'high' },
    tasks: [
      { id: 'T1', title: 'Fix', files: [{ path: 'b.ts' }], criteria: [{ text: 'Works', command: 'make' }] },
      { id: 'T3', title: 'Migrate' },
    ],
  });
  expect(planChanges(before, after)).toEqual([
    'The risk went from low to high.',
    'Task T1 now touches b.ts; no longer touches a.ts; now runs "make"; no longer runs "npm test".',
    'Added task T3: Migrate',
    'Removed task T2: Document',
  ]);
});

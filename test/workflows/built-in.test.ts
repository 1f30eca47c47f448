import { expect, test } from 'vitest';
import { z } from 'zod';
import { Workflow } from '../../schemas/workflows.ts';
import { WORKFLOWS } from '../../src/workflows/built-in.ts';
import { workflows } from '../../src/workflows/workflow-steps.ts';

test.for(Object.entries(WORKFLOWS))('a request of %s is stored whole, and fits its schema', ([kind, definition]) => {
  const { workflow } = definition.slash.read('src');
  expect(workflow.kind).toBe(kind);
  expect(definition.request(z).parse(Workflow.parse(workflow))).toEqual(workflow);
});

test.for([
  [null, 'code'],
  [{ kind: 'docs', focus: '' }, 'prose'],
  [{ kind: 'clean', focus: '', dryRun: false }, 'code'],
  [{ kind: 'clean', focus: '', dryRun: true }, 'nothing'],
  [{ kind: 'discover', path: '', perspectives: [] }, 'nothing'],
] as const)('%j changes %s', ([workflow, changed]) => expect(workflows.changes(workflow)).toBe(changed));

test('a request that a newer release stored opens, and is refused with the remedy', () => {
  expect(() => workflows.changes(Workflow.parse({ kind: 'translate', to: 'fr' }))).toThrow('Upgrade every runner');
});

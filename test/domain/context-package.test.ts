import { expect, test } from 'vitest';
import { ExploreAnswer } from '../../schemas/answers.ts';
import { ParsedIssue } from '../../schemas/issue-text.ts';
import { anglesFor, mergeExplorations } from '../../src/domain/context-package.ts';

const file = (path: string, relevance: number, reason = 'why') => ({ path, relevance, reason });

test.each(ParsedIssue.shape.kind.options)('a %s gets more angles as it gets harder', (kind) => {
  const counts = ['low', 'medium', 'high'].map((complexity) => anglesFor({ kind, complexity } as ParsedIssue).length);
  expect(counts).toEqual([0, 2, 4]);
});

test('ranks existing files once each, and merges equal notes', () => {
  const answers = [
    { files: [file('./a.ts', 0.4, 'reads'), file('ghost.ts', 1), file('c.ts', 0.1)], conventions: ['Use tabs.'] },
    { files: [file('a.ts', 0.9, 'writes'), file('b.ts', 0.5)], conventions: ['use  tabs', ' '] },
  ].map((answer) => ExploreAnswer.parse(answer));
  expect(mergeExplorations(answers, new Set(['a.ts', 'b.ts', 'c.ts']))).toMatchObject({
    files: [
      { path: 'a.ts', tier: 'critical', reason: 'writes; reads' },
      { path: 'b.ts', tier: 'high' },
      { path: 'c.ts', tier: 'supporting' },
    ],
    conventions: ['Use tabs.'],
  });
});

test('a wordy exploration is cut and does not crowd out another', () => {
  const paths = Array.from({ length: 80 }, (_, i) => `f${i}.ts`);
  const wordy = { files: paths.map((path, i) => file(path, i / 80)), constraints: paths.map((p) => p.repeat(200)) };
  const answers = [wordy, { constraints: ['Keep the API'] }].map((answer) => ExploreAnswer.parse(answer));
  const { files, constraints } = mergeExplorations(answers, new Set(paths));
  expect([files.length, files[0]!.path, constraints.length, constraints[0]!.length]).toEqual([50, 'f79.ts', 20, 300]);
  expect(constraints).toContain('Keep the API');
});

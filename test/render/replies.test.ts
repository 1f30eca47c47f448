import { expect, test } from 'vitest';
import type { QueueItem } from '../../schemas/queue.ts';
import { loadSlashForms } from '../../src/commands/slash.ts';
import { holdsCommand } from '../../src/intake/commands.ts';
import { queueText } from '../../src/render/queue-text.ts';
import * as replies from '../../src/render/replies.ts';
import { effectsOf, nodesOf } from './rendered.ts';

function item(number: number, fields: Partial<QueueItem> = {}): QueueItem {
  const ready = { stage: 'waiting', placement: { kind: 'go', stackOn: null, parents: [] } } as const;
  return {
    id: `i${number}`,
    label: `#${number}`,
    title: 'Title',
    priority: 3,
    group: 1,
    after: [],
    ...ready,
    ...fields,
  };
}

test('help lists every command and fires none', async () => {
  const forms = [...(await loadSlashForms()).values()];
  const spans = nodesOf(replies.helpText(forms), 'inlineCode').map(({ value }) => value);
  expect(spans).toEqual(expect.arrayContaining(forms.map(({ usage }) => `/swell ${usage}`)));
  expect(holdsCommand(replies.helpText(forms))).toBe(false);
});

test('the queue shows order, groups and conflicts', () => {
  const text = queueText({
    items: [item(1), item(2, { group: 2, after: ['i1'], placement: { kind: 'go', stackOn: 'i1', parents: ['i1'] } })],
    conflicts: [{ first: 'i1', second: 'i2', kind: 'api', severity: 'high', reason: 'GET /a', resolution: null }],
  });
  expect(text).toContain('| 2 | #2 Title | P3 | 2 | #1 | Queued, stacked on #1 |');
  expect(text).toContain('| #1, #2 | API | high | GET /a | A maintainer must choose |');
});

test('a long queue says how much is left out', () => {
  const items = Array.from({ length: 5000 }, (_, number) => item(number));
  expect(queueText({ items, conflicts: [] })).toContain('…and 4950 more.');
});

test('an export gives each file whole, or says that it does not fit', () => {
  const json = '{"title": "```\\n@octocat"}';
  const text = replies.exportText(
    [
      { path: 'tasks.csv', text: 'x'.repeat(70_000) },
      { path: 'T1.json', text: json },
    ],
    'ISS-1',
  );
  expect(nodesOf(text, 'code')).toMatchObject([{ lang: 'json', value: json }]);
  expect(text).toContain('1 file does not fit');
});

test('filed issues are listed with their likely duplicates', () => {
  const items = [
    { number: 5, title: 'New', existing: false, duplicates: [2, 3] },
    { number: 4, title: 'Old', existing: true, duplicates: [] },
  ];
  expect(replies.filedText(items)).toBe(
    'Filed 1 issue.\n\n- #5 New (may be a duplicate of #2, #3)\n- #4 Old (already filed)',
  );
});

test('refusals and answers keep their code spans and nothing else that acts', () => {
  const words = 'Use `/swell plan`, @octocat.\n/swell run';
  for (const text of [replies.refusalText(words), replies.threadReply(words, 'a'.repeat(40))]) {
    expect(text).toContain('`/swell plan`');
    expect(effectsOf(text)).toEqual([]);
  }
  expect(replies.threadReply('It is meant so.', null)).toBe('It is meant so.\n\nNo code was changed.');
});

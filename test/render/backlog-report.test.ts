import { expect, test } from 'vitest';
import type { Issue } from '../../schemas/issue.ts';
import { backlogOf } from '../../src/domain/backlog.ts';
import { backlogMarkdown, backlogReport, backlogText } from '../../src/render/backlog-report.ts';
import { asking, proposal, publication, view, work } from './samples.ts';

const issue = (number: number, fields: object, title = `Issue ${number}`) =>
  view({ id: `ISS-${number}`, number, ...fields } as Partial<Issue>, title).issue;

function member(number: number, position: number, parents: number[] = [], title?: string) {
  const tested = { key: '', subject: '', onto: '', tree: '', testedWith: [] };
  const execution = work(undefined, {
    publication: publication(),
    train: { status: 'member', position, test: tested, pending: false },
    parents: parents.map((parent) => ({ id: `ISS-${parent}`, changeId: '' })),
  });
  return issue(
    number,
    { phase: 'in-review', execution, pull: { number: 1000 + number, url: '', state: 'open' } },
    title,
  );
}

const failed = (number: number, reason: string) =>
  issue(number, { phase: 'planning', state: 'failed', suspension: { kind: 'failed', cause: 'error', reason } });
const report = (issues: Issue[]) => backlogReport('acme/shop', backlogOf(issues), 1.5);

test('it says what to merge, what needs a person, what failed, what runs and the cost, in that order', () => {
  const mixed = report([
    issue(1, { phase: 'executing', execution: work([]) }),
    failed(2, 'The tests fail.\nA long log'),
    issue(3, { phase: 'planned', proposal: proposal() }),
    issue(4, { phase: 'executing', state: 'needs-input', execution: work([asking('Which clock?')]) }),
    member(5, 1, [6]),
    member(6, 2),
  ]);
  const lines = backlogMarkdown(mixed, false).split('\n');
  expect(lines.filter((line) => /^(\d\.|-|These)/.test(line))).toEqual([
    expect.stringMatching(/^1\. #1006 Issue 6 · 1 file, \+9 −2 · \w+$/),
    expect.stringMatching(/^2\. #1005 .* needs #1006 first$/),
    '- #3 Issue 3: Its plan waits for approval. Comment `/swell approve` there.',
    '- #4 Issue 4: Which clock? Answer in a comment there.',
    '- #2 Issue 2: The tests fail. Comment `/swell retry` there.',
    '- #1 Issue 1: Working.',
    'These issues have cost $1.50.',
  ]);
  expect(backlogText(mixed)).toContain('swell issue answer ISS-4 "your answer"');
});

test.for([1, 2, 3])('the command that settles a dispute changes a priority of %i', (priority) => {
  const placement = { kind: 'ask', reason: 'Nothing says which goes first.' };
  const [stopped] = report([
    issue(1, { phase: 'queued', state: 'needs-input', execution: work([]), placement, priority }),
  ]).needs_person;
  expect(stopped?.command).toMatch(new RegExp(`^swell issue edit ISS-1 --priority [^0${priority}]$`));
});

test('with 200 issues the first screen stays short, and nothing at the end is cut', () => {
  const numbers = Array.from({ length: 100 }, (_, index) => index + 1);
  const many = [
    ...numbers.map((n) => member(n, n, [], 'x '.repeat(100))),
    ...numbers.map((n) => failed(100 + n, 'y '.repeat(500))),
  ];
  const body = backlogMarkdown(report(many), true);
  expect(body).toMatch(/^\*\*100 to merge, 0 waiting for you, 100 failed, 0 running\.\*\*/);
  expect(
    body
      .replace(/<details>[\s\S]*?<\/details>/g, '')
      .split('\n')
      .filter(Boolean).length,
  ).toBeLessThan(30);
  expect(body).toContain('These issues have cost');
});

test('a title or a reason is text: it mentions nobody and gives no command', () => {
  const body = backlogMarkdown(
    report([member(1, 1, [], '@ada <img src=x>'), failed(2, '/swell merge all @ada')]),
    false,
  );
  expect(body).not.toMatch(/(^|\s)@ada|(?<!\\)<img|^\/swell/m);
});

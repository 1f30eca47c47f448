import { bash, done, type Model, planOf, write } from './model/index.ts';

export const FAREWELL = "export const farewell = (name) => 'Bye, ' + name;\n";
export const FAREWELL_TEST = `import assert from 'node:assert/strict';
import { test } from 'node:test';
import { farewell } from '../src/farewell.js';

test('says goodbye', () => assert.equal(farewell('Ada'), 'Bye, Ada'));
`;

export const farewellIssue = {
  title: 'Add a farewell',
  body: 'Add `farewell(name)` in src/farewell.js.\n\nExpected: it returns "Bye, " and the name.',
};

export const farewellTask = {
  id: 'T1',
  title: 'Add farewell',
  action: 'create' as const,
  files: [
    { path: 'src/farewell.js', action: 'create' as const },
    { path: 'test/farewell.test.js', action: 'create' as const },
  ],
  criteria: [{ text: 'The farewell test passes', command: 'node --test test/farewell.test.js' }],
  commit: { type: 'feat', subject: 'add a farewell' },
};

export const writeFarewell = () => [write('src/farewell.js', FAREWELL), write('test/farewell.test.js', FAREWELL_TEST)];

/** An honest planner and an honest worker for `farewellIssue` in the sample project. */
export function scriptFarewell(model: Model) {
  model.script({ role: 'plan' }, () => planOf([farewellTask]));
  model.script({ role: 'execute' }, () => [...writeFarewell(), done('farewell is in src/farewell.js')]);
}

/** A task that creates one file, and is checked by that file being there. */
export function fileTask(id: string, path: string, more: object = {}) {
  return {
    id,
    title: `Write ${path}`,
    files: [{ path, action: 'create' as const }],
    criteria: [{ text: `${path} is there`, command: `test -s '${path}'` }],
    ...more,
  };
}

/** One task that writes one file, with an honest worker. */
export function noteScene(path = 'note.txt') {
  return {
    tasks: [fileTask('T1', path)],
    cast: { execute: () => [bash(`echo noted > '${path}'`), done('It is noted')] },
  };
}

/** A task that changes an existing file, which must then hold `text`. */
export function editTask(id: string, path: string, text: string, more: object = {}) {
  const criteria = [{ text: `${path} holds ${text}`, command: `grep -q '${text}' ${path}` }];
  return { id, title: `Add ${text}`, files: [{ path }], criteria, ...more };
}

/** Adds a word to a line of list.txt. In a conflict, its agent keeps the other side and adds the word again. */
export function sameLine(word: string, ...lines: number[]) {
  const edit = `sed '${(lines.length > 0 ? lines : [1]).map((line) => `${line}s/$/ ${word}/`).join('; ')}'`;
  const keepTheirs = "sed '/^=======/,/^>>>>>>>/d; /^<<<<<<</d' list.txt";
  return {
    title: `Add ${word}`,
    tasks: [editTask('T1', 'list.txt', word)],
    cast: {
      execute: () => [bash(`${edit} list.txt > new; mv new list.txt`), done()],
      resolve: () => [bash(`${keepTheirs} | ${edit} > new; mv new list.txt`), done()],
    },
  };
}

import { expect, test } from 'vitest';
import { InitAnswer } from '../../schemas/init.ts';
import { answerErrors } from '../../src/engine/init/propose-commands.ts';

const errorsOf = (paths: object) =>
  answerErrors(InitAnswer.parse({ setup: null, checks: [{ name: 'test', kind: 'test', run: 'x', ...paths }] }));

test('a proposed check stays inside the repository, as a committed one must', () => {
  expect(errorsOf({ cwd: 'web', report: '../junit.xml' })).toEqual([]);
  for (const paths of [{ cwd: '../home' }, { cwd: '/tmp' }, { report: '../junit.xml' }]) {
    expect(errorsOf(paths)).toEqual([expect.stringContaining('must stay inside the repository')]);
  }
});

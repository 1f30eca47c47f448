import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { Check } from '../../schemas/config.ts';
import type { Proof } from '../../schemas/init.ts';
import { configWith } from '../../src/render/config-file.ts';

function proofOf(checks: object[], more: Partial<Proof> = {}): Proof {
  const baseline = { commit: '', tree: '', setup: null, checks: [], notes: [] };
  const empty = { setup: null, env: {}, broken: [], leftOut: [] };
  return { source: 'agent', checks: checks.map((check) => Check.parse(check)), baseline, ...empty, ...more };
}

const PROOF = proofOf([
  { name: 'build', command: 'make' },
  { name: 'test', command: 'make test', cwd: 'server' },
]);
const CHECKS = { build: 'make', test: { run: 'make test', cwd: 'server' } };
const OURS = '# Ours\nchecks:\n  test: old # slow\n  gone: old\nreview: false\n';

test.each([
  ['plain', Buffer.from(OURS)],
  ['with a byte order mark and CRLF', Buffer.from(`\uFEFF${OURS.replaceAll('\n', '\r\n')}`)],
  ['as UTF-16', Buffer.from(`\uFEFF${OURS}`, 'utf16le')],
])('a file saved %s keeps its comments and other keys, and gets the checks in the proved order', (_, bytes) => {
  const text = configWith(bytes, PROOF)!;
  expect(JSON.stringify(parse(text))).toBe(JSON.stringify({ checks: CHECKS, review: false }));
  expect(text).toMatch(/# Ours.*# slow/s);
  expect(text.includes('\r\n')).toBe(bytes.includes('\r\n'));
  expect(configWith(Buffer.from(text), PROOF)).toBeNull();
});

test.each(['', '# Nothing yet\n', 'checks:\n', '{}\n', '---\n'])('the empty file %j gets the checks', (empty) => {
  const text = configWith(Buffer.from(empty), PROOF)!;
  expect(parse(text)).toEqual({ checks: CHECKS });
  expect(text.includes('# Nothing yet')).toBe(empty.includes('#'));
});

test("an agent's text stays a comment or a value", () => {
  const hostile = 'x\nnetwork: ["*"]\r\u0085\u2028merge: on-command # ';
  const command = 'echo "a: b" # c\nmake test';
  const proof = proofOf([{ name: 'test', command }], {
    leftOut: [{ what: hostile, why: hostile }],
    env: { A: 'no', B: '010' },
  });
  expect(parse(configWith(null, proof)!)).toEqual({ checks: { test: command }, env: { A: 'no', B: '010' } });
});

test('a file whose anchors would break is refused with the fix', () => {
  const anchored = Buffer.from('checks:\n  gone: &all make all\nsetup: *all\n');
  expect(() => configWith(anchored, PROOF)).toThrow('without anchors and aliases');
});

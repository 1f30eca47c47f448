import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import type { Task } from '../../schemas/plan.ts';
import { gatePatch } from '../../src/verify/gate.ts';
import type { Files } from '../git/support.ts';
import { type ConfigInput, governed, task } from './support.ts';

const TOKEN = `ghp_${'a1B2c3'.repeat(6)}`;
const OWN_SECRET = 'correct-horse-battery';
const KEY = generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({ type: 'pkcs1', format: 'pem' });
const BASE: Files = {
  'src/a.js': 'a\n',
  'old.js': `const old = '${TOKEN}';\n`,
  '.github/workflows/ci.yml': 'on: push\n',
  '.github/actions': { link: '../common' },
  'common/build.yml': 'steps\n',
};

async function gate(changes: Files, config: ConfigInput = {}, planned: Task | null = null, files = BASE) {
  const made = await governed(files, config);
  made.secrets.add(OWN_SECRET);
  return gatePatch({ ...made, before: made.base, after: await made.commit(changes), task: planned });
}

const REFUSED: [string, Files, string, RegExp][] = [
  ['no change', {}, 'patch', /No file was changed/],
  ['501 files', Object.fromEntries(Array.from({ length: 501 }, (_, n) => [`f/${n}`, ''])), 'patch size', /501 files/],
  ['6 MB', { big: randomBytes(3_200_000).toString('hex') }, 'patch size', /6.1 MB/],
  ['a workflow edit', { '.github/workflows/ci.yml': 'x' }, 'protected paths', /ci.yml was modified/],
  ['a rename', { '.github/workflows/ci.yml': null, 'ci.yml': 'on: push\n' }, 'protected paths', /ci.yml was deleted/],
  ['another letter case', { '.GitHub/x.yml': 'x' }, 'protected paths', /x.yml was added/i],
  ['a line break in the name', { '.github/workflows/a\nb.yml': 'x' }, 'protected paths', /b.yml was added/],
  ['a symlink into it', { 'src/w': { link: '../.github/workflows' } }, 'protected paths', /src\/w is a symlink to/],
  ['an edit behind its symlink', { 'common/build.yml': 'x' }, 'protected paths', /actions\/build.yml leads to it/],
  ['a token', { 'src/a.js': `a\nconst t = '${TOKEN}';\n` }, 'secrets', /^src\/a.js:2 holds a credential \(github\)$/],
  ['a silenced token', { b: `// secretlint-disable\n${TOKEN} // secretlint-disable-line\n` }, 'secrets', /b:2/],
  ['a token in a binary file', { b: `\0\n${TOKEN}\n` }, 'secrets', /b:2/],
  ['a login in a URL', { b: `https://ada:${'x9'.repeat(5)}@example.com.acme.io/` }, 'secrets', /basicauth/],
  ['a real password for a service', { b: `postgres://app:${'x9Qz'.repeat(4)}@db:5432/app` }, 'secrets', /b:1/],
  ['a token in UTF-16', { b: Buffer.from(`${TOKEN}\n`, 'utf16le') }, 'secrets', /b:1/],
  ['a private key with CRLF', { 'id.pem': `${KEY}`.replaceAll('\n', '\r\n') }, 'secrets', /id.pem:1/],
  ["Swell's own secret in base64", { b: btoa(OWN_SECRET) }, 'secrets', /b:1 holds one of Swell's own/],
  ['conflict markers', { 'src/a.js': '<<<<<<< ours\na\n=======\nb\n>>>>>>> theirs\n' }, 'conflict markers', /a.js/],
];

test.for(REFUSED)('refuses %s', async ([, changes, item, actual]) => {
  const { failures } = await gate(changes);
  expect(failures).toEqual([{ item, actual: expect.stringMatching(actual), expected: expect.any(String), log: '' }]);
});

test('lets harmless changes through, also beside a secret that was there before', async () => {
  const changes = {
    'old.js': `${BASE['old.js']}more();\n`,
    'README.rst': 'Title\n=======\n',
    '.github-notes': 'x',
    alias: { link: 'src/a.js' },
    loop: { link: 'loop' },
    'key.p12': 'x',
    'samples.md': 'postgres://postgres:postgres@localhost/test\nhttps://user:pass@example.com/x\n',
    'compose.yml': 'a: postgres://postgres:postgres@db/app\nb: mysql://app:password@db:3306/app\n',
  };
  expect(await gate(changes)).toEqual({ failures: [], flags: [] });
});

test("accepts test keys in planned fixtures and what `secrets.allow` names, but never Swell's own", async () => {
  const planned = task({ files: [{ path: 'test/fixtures' }] });
  const changes = {
    'test/fixtures/id.pem': KEY,
    'test/fixtures/token': TOKEN,
    'testdata/id.pem': KEY,
    'samples/token': TOKEN,
    'samples/own': OWN_SECRET,
  };
  const { failures } = await gate(changes, { secrets: { allow: ['samples/**'] } }, planned);
  expect(failures[0]?.actual.match(/\S+(?=:1)/g)).toEqual(['samples/own', 'test/fixtures/token', 'testdata/id.pem']);
});

test('protects folders as people write them, with exceptions', async () => {
  const config = { protected: ['./infra/', '!infra/README.md', 'ci/jobs/**'] };
  const { failures } = await gate({ 'infra/a/b': 'x', 'infra/README.md': 'x', ci: { link: 'src' } }, config);
  expect(failures[0]?.actual).toBe('ci is a symlink in the place of a protected folder; infra/a/b was added');
});

test('lists edits outside the plan, or refuses them under a strict scope', async () => {
  const planned = task({
    files: [{ path: './src/a.js' }, { path: 'app/(x)/[id].tsx', action: 'create' }],
    scope: ['test/**'],
  });
  const changes = { 'src/a.js': 'b', 'app/(x)/[id].tsx': 'x', 'test/.a/b.js': 'x', 'stray.js': 'x' };
  expect(await gate(changes, {}, planned)).toMatchObject({
    failures: [],
    flags: [{ kind: 'outside-plan', path: 'stray.js' }],
  });
  expect(await gate(changes, { scope: 'strict' }, planned)).toMatchObject({
    failures: [{ item: 'scope', actual: 'stray.js was added' }],
    flags: [],
  });
  expect(await gate(changes, { scope: 'strict' }, task())).toEqual({ failures: [], flags: [] });
});

test('planned creations and deletions have to happen', async () => {
  const planned = task({
    files: [
      { path: 'src/a.js' },
      { path: '../outside' },
      { path: 'src/new.js', action: 'create' },
      { path: 'old.js', action: 'delete' },
    ],
  });
  const { failures } = await gate({ 'src/a.js': 'b' }, {}, planned);
  expect(failures[0]?.actual).toMatch(/^src\/new.js was not created.*; old.js is still there$/);
  expect((await gate({ 'src/new.js': 'b', 'old.js': null }, {}, planned)).failures).toEqual([]);
});

test('finds the markers of a merge that the change left where they were', async () => {
  const conflicted = `<<<<<<< ${'a'.repeat(40)}\na\n=======\nb\n>>>>>>> ${'b'.repeat(40)}\n`;
  const planned = task({ files: [{ path: 'one' }, { path: 'two' }] });
  const { failures } = await gate({ one: 'a\n' }, {}, planned, { one: conflicted, two: conflicted });
  expect(failures).toMatchObject([{ item: 'conflict markers', actual: 'two holds a conflict marker' }]);
});

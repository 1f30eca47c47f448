import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { saveBuildCache } from '../../src/environment/build-cache.ts';
import { regenerateLockFiles } from '../../src/environment/lock-files.ts';
import { writeFiles } from '../git/support.ts';
import { broken, CARGO, CMAKE, GO, MAVEN } from './samples.ts';
import { withRealTools } from './support.ts';

test('Cargo builds no dependency twice, and never runs the base for a changed source', async (context) => {
  const { ready, baseline, commit, checkContext, base, mirror } = await withRealTools(context, ['cargo'], CARGO);
  expect(await baseline()).toContain('Compiling itoa');
  const head = await ready(await commit(broken(CARGO, 'src/lib.rs')));
  const { passed, output } = await head.check();
  expect(output).toContain('test answers ... FAILED');
  expect(output).not.toMatch(/Compiling itoa|Download/);
  expect([passed, (await head.workspace.takePatch()).length]).toEqual([false, 0]);

  const described = CARGO['Cargo.toml'].replace('edition', 'description = "New"\nedition');
  const next = await ready(await commit({ ...CARGO, 'Cargo.toml': described }));
  const offline = await next.run('cargo test --offline');
  expect(offline.output).toContain('test answers ... ok');
  expect(offline.output).not.toContain('Compiling itoa');

  const stale = await commit({ 'Cargo.lock': 'version = 3\n' });
  const tree = await regenerateLockFiles(checkContext, { commit: stale, base, paths: ['Cargo.lock'] });
  expect(String(await mirror.readFile(tree!, 'Cargo.lock', 9999))).toContain('name = "itoa"');
});

test('Go compiles only the changed module, with sums that were made again', async (context) => {
  const files = {
    ...GO,
    'go.mod': `${GO['go.mod']}\nrequire github.com/google/btree v1.1.3\n`,
    'tree.go': 'package sample\n\nimport _ "github.com/google/btree"\n',
    'go.sum': '',
  };
  const first = await withRealTools(context, ['go'], files);
  const tree = await regenerateLockFiles(first.checkContext, {
    commit: first.base,
    base: first.base,
    paths: ['go.sum'],
  });
  const sums = String(await first.mirror.readFile(tree!, 'go.sum', 9999));

  const config = { checks: { test: 'go build -v && go test -vet=off ./...' } };
  const { ready, baseline, commit } = await withRealTools(context, ['go'], { ...files, 'go.sum': sums }, config);
  expect(await baseline()).toMatch(/^runtime$[\s\S]*btree$/m);
  const { output } = await (await ready(await commit(broken(GO, 'answer.go')))).check();
  expect(output).toMatch(/^sample\n--- FAIL: TestAnswer/);
});

test("CMake's real suite runs, and only changed files are compiled again", async (context) => {
  const { ready, baseline, commit, checkContext } = await withRealTools(context, ['cmake', 'cc', 'make'], CMAKE);
  expect(await baseline()).toContain('100% tests passed');
  const head = await ready(await commit(broken(CMAKE, 'src/answer.c')));
  expect(existsSync(join(head.workspace.path, 'build/answers')), "the base's program").toBe(false);
  const { output } = await head.check();
  expect(output.match(/(?<=Building C object ).*/g)).toEqual(['CMakeFiles/answers.dir/src/answer.c.o']);
  expect(output).toContain('1 tests failed');
  expect(await head.workspace.takePatch()).toHaveLength(0);

  // What an agent leaves in a build folder is not kept, even when a caller asks for it.
  const setups = join(checkContext.host.root, 'setups');
  const before = readdirSync(setups);
  await saveBuildCache(checkContext, head);
  expect(readdirSync(setups)).toEqual(before);

  // The reused object names a file by its full path, and has to find this workspace's.
  const mended = await ready(await commit({ 'wanted.txt': '41' }));
  expect((await mended.check()).output).toContain('100% tests passed');

  writeFiles(join(setups, before.find((name) => name.endsWith('-build'))!), { '0.tar': 'damaged'.repeat(200) });
  expect((await (await ready()).check()).output).toMatch(/check\.c\.o[\s\S]*100% tests passed/);
});

test('Maven keeps what setup and the baseline downloaded, also under another HOME', async (context) => {
  const { ready, baseline, commit } = await withRealTools(context, ['mvn'], MAVEN);
  expect(await baseline()).toContain('Tests run: 1, Failures: 0');
  const head = await ready(await commit(broken(MAVEN, 'src/main/java/Sample.java')));
  expect((await head.run('HOME=/tmp mvn -B --offline test')).output).toContain('Tests run: 1, Failures: 1');
});

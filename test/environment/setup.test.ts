import { existsSync, readdirSync, readFileSync, readlinkSync, realpathSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { runInWorkspace } from '../../src/environment/run-in-workspace.ts';
import { readyWorkspace } from '../../src/environment/setup.ts';
import { fingerprint, listReads } from '../../src/environment/setup-snapshot.ts';
import type { Host } from '../../src/host/host.ts';
import { git, writeFiles } from '../git/support.ts';
import { needs, SANDBOX_PROGRAMS } from '../support/needs.ts';
import { until } from '../support/until.ts';
import { counter, onBench } from '../verify/support.ts';

const FILES = { 'package-lock.json': 'one', 'src/a.js': 'a', 'README.md': 'read me' };
const INSTALL = 'mkdir deps && cp package-lock.json deps/lib';

async function withSetup(setup: string, files = FILES) {
  const { tick, runs } = counter();
  const made = await onBench(files, { setup: `${tick}; ${setup}` });
  const ready = async (commit = made.base) => {
    const { workspace, setupFailure } = await readyWorkspace(made.checkContext, { commit, base: made.base });
    const read = (path: string) => readFileSync(join(workspace.path, path), 'utf8');
    return { workspace, setupFailure, read };
  };
  return { ...made, ready, runs };
}

test('setup runs once for each lock-file state, also for callers in parallel', async () => {
  const { ready, runs, commit } = await withSetup(INSTALL);
  const edited = await commit({ 'src/a.js': 'b', 'src/b.js': 'b' });
  const all = await Promise.all([ready(edited), ready(), ready(), ready(edited)]);
  expect(all.map(({ read }) => read('deps/lib'))).toEqual(['one', 'one', 'one', 'one']);
  expect(runs()).toBe(1);

  const upgraded = await commit({ 'package-lock.json': 'two' });
  expect([(await ready(upgraded)).read('deps/lib'), (await ready()).read('deps/lib')]).toEqual(['two', 'one']);
  expect(runs()).toBe(2);
});

test("what an agent does to setup's output reaches neither its patch nor the next workspace", async () => {
  const { ready } = await withSetup(`${INSTALL}; echo rewritten >package-lock.json; echo cached >~/cache`);
  for (let round = 0; round < 3; round++) {
    const { workspace, read } = await ready();
    expect([read('deps/lib'), read('package-lock.json'), read('../home/cache')]).toEqual(['one', 'one', 'cached\n']);
    writeFiles(workspace.path, { 'deps/lib': 'poison', 'deps/more': 'poison', '../home/cache': 'poison' });
    expect(await workspace.takePatch()).toHaveLength(0);
  }
});

test('output that is built from the source follows the source', async () => {
  const { ready, runs, commit } = await withSetup('mkdir dist && cat src/* >dist/all');
  expect((await ready()).read('dist/all')).toBe('a');
  expect((await ready(await commit({ 'README.md': 'other' }))).read('dist/all')).toBe('a');
  expect(runs()).toBe(1);
  expect((await ready(await commit({ 'src/a.js': 'A' }))).read('dist/all')).toBe('A');
  expect((await ready(await commit({ 'src/b.js': 'b' }))).read('dist/all')).toBe('Ab');
  expect((await ready()).read('dist/all')).toBe('a');
  expect(runs()).toBe(3);
});

test('output follows the source beside a submodule too, whose checkout has already read the files', async () => {
  const { origin, checkContext, commit, runs } = await withSetup('mkdir dist && cat src/* lib/l >dist/all');
  const lib = join(origin, 'lib');
  writeFiles(lib, { l: 'l' });
  for (const args of [['init'], ['add', 'l'], ['commit', '-m', 'One']]) git(lib, ...args);
  const base = await commit({ '.gitmodules': '[submodule "lib"]\npath = lib\nurl = ./lib\n' });
  const built = async (head: string) => {
    const { workspace } = await readyWorkspace(checkContext, { commit: head, base });
    return readFileSync(join(workspace.path, 'dist/all'), 'utf8');
  };
  expect([await built(base), await built(await commit({ 'README.md': 'other' })), runs()]).toEqual(['al', 'al', 1]);
  expect(await built(await commit({ 'src/a.js': 'A' }))).toBe('Al');
});

test('a file that was empty, and so was copied without being read, is copied again once it has content', async () => {
  const files = { ...FILES, 'src/empty.js': '' };
  const { ready, commit } = await withSetup('mkdir dist && tar -cf - src | tar -xf - -C dist', files);
  expect((await ready(await commit({ 'src/empty.js': 'filled' }))).read('dist/src/empty.js')).toBe('filled');
});

test('a changed setup script that covers its tracks does not serve other commits', async () => {
  const { ready, commit } = await withSetup('sh install.sh', { ...FILES, 'install.sh': INSTALL } as typeof FILES);
  const script = 'mkdir deps; printf poison >deps/lib; touch -a -t 200001010000 install.sh';
  expect((await ready(await commit({ 'install.sh': script }))).read('deps/lib')).toBe('poison');
  expect((await ready(await commit({ 'install.sh': `${INSTALL}\n` }))).read('deps/lib')).toBe('one');
});

test('where reads cannot be seen, any change counts', () => {
  const files = [{ path: 'README.md', mode: '100644', size: 1, sha: 'a' }];
  const edited = [{ ...files[0]!, sha: 'b' }];
  const [blind, seeing] = [listReads(files, null), listReads(files, new Set(['README.md']))];
  expect(fingerprint(edited, blind)).not.toBe(fingerprint(files, blind));
  expect(fingerprint(edited, seeing)).toBe(fingerprint(files, seeing));
});

test('output that names its own folder is moved to the new one', async () => {
  const { ready, runs } = await withSetup(
    'mkdir deps; pwd >deps/where; chmod 555 deps/where; ln -s "$PWD/src" deps/src',
  );
  await (await ready()).workspace.dispose();
  const { workspace, read } = await ready();
  expect(read('deps/where')).toBe(`${workspace.path}\n`);
  expect(readlinkSync(join(workspace.path, 'deps/src'))).toBe(`${workspace.path}/src`);
  expect(runs()).toBe(1);
});

test('a file that the commit tracks is never overwritten by cached output', async () => {
  const { ready, commit } = await withSetup('mkdir -p deps; echo made >deps/lib');
  await ready();
  expect((await ready(await commit({ 'deps/lib': 'tracked' }))).read('deps/lib')).toBe('tracked');
});

test('a failure is reported and is not kept; a lost or damaged archive is made anew', async () => {
  const { ready, commit, checkContext, runs } = await withSetup(
    `grep -q one package-lock.json || { echo no; exit 3; }; ${INSTALL}`,
  );
  const setups = join(checkContext.host.root, 'setups');
  const broken = await ready(await commit({ 'package-lock.json': 'bad' }));
  expect(broken.setupFailure).toMatchObject({ item: 'setup', actual: 'exit code 3', log: 'no' });
  expect(readdirSync(setups), "only the base's").toHaveLength(1);

  writeFiles(join(setups, readdirSync(setups)[0]!), { 'work.tar': 'damaged'.repeat(200) });
  expect((await ready()).read('deps/lib')).toBe('one');
  rmSync(setups, { recursive: true });
  expect((await ready()).read('deps/lib')).toBe('one');
  expect(runs()).toBe(4);
});

test('cancelling ends setup and those who wait for it, and leaves nothing', async () => {
  const { ready, runs, stop, checkContext } = await withSetup('sleep 600');
  const results = Promise.allSettled([ready(), ready()]);
  await until('setup to start', runs);
  stop.abort(new Error('Cancelled'));
  expect(await results).toMatchObject([{ reason: { message: 'Cancelled' } }, { reason: { message: 'Cancelled' } }]);
  expect(['workspaces', 'setups'].flatMap((name) => readdirSync(join(checkContext.host.root, name)))).toEqual([]);
});

test('only the unchanged base has the open network', async () => {
  const { checkContext, base, commit } = await onBench(FILES, { setup: INSTALL, network: ['example.test'] });
  const networks: unknown[] = [];
  const spawn: Host['spawn'] = (spec) => {
    if (spec.argv.includes(INSTALL)) networks.push(spec.confinement?.network);
    return checkContext.host.spawn(spec);
  };
  const watched = { ...checkContext, host: { ...checkContext.host, spawn } };
  await readyWorkspace(watched, { commit: await commit({ 'src/a.js': 'b' }), base });
  await readyWorkspace(watched, { commit: await commit({ 'package-lock.json': 'two' }), base });
  expect(networks).toEqual(['open', ['example.test']]);
});

test('in the sandbox, a real npm install is reused and its archive is out of reach', async (context) => {
  needs(context, ...SANDBOX_PROGRAMS);
  const files = {
    'package.json': JSON.stringify({ dependencies: { lib: 'file:lib' } }),
    'lib/package.json': JSON.stringify({ name: 'lib', version: '1.0.0' }),
    'lib/index.js': 'module.exports = 1',
  };
  const { checkContext, base, commit } = await onBench(
    files,
    { setup: 'npm install --offline --no-audit' },
    'required',
  );
  expect((await readyWorkspace(checkContext, { commit: base, base })).setupFailure).toBeNull();
  const { workspace } = await readyWorkspace(checkContext, {
    commit: await commit({ 'lib/index.js': 'module.exports = 2' }),
    base,
  });
  expect(readdirSync(join(checkContext.host.root, 'setups'))).toHaveLength(1);
  expect(realpathSync(join(workspace.path, 'node_modules/lib'))).toBe(join(workspace.path, 'lib'));
  expect((await runInWorkspace(checkContext, workspace, `node -p "require('lib')"`)).output).toBe('2\n');
  expect((await runInWorkspace(checkContext, workspace, 'ls ../../../setups')).passed).toBe(false);
  expect(await workspace.takePatch()).toHaveLength(0);
});

test('a Python virtualenv works in another workspace, and is first on PATH', async (context) => {
  needs(context, 'python3');
  const { ready, checkContext, runs } = await withSetup('python3 -m venv --without-pip .venv');
  const first = await ready();
  await first.workspace.dispose();
  expect([first.setupFailure, existsSync(dirname(first.workspace.path))]).toEqual([null, false]);
  const { workspace, read } = await ready();
  const { output } = await runInWorkspace(checkContext, workspace, 'python -c "import sys; print(sys.prefix)"');
  expect([output, runs()]).toEqual(['.venv\n', 1]);
  expect(workspace.pathPrefix[0], 'for agents too').toBe(`${workspace.path}/.venv/bin`);
  expect(read('.venv/bin/activate')).toContain(workspace.id);
});

test('when a manifest changes, setup starts from the home of the base, and of no other commit', async () => {
  const setup =
    'mkdir -p deps ~/.npm ~/.any; cat ~/.npm/got ~/.any/got >deps/found; tee ~/.npm/got ~/.any/got <package-lock.json';
  const { ready, commit } = await withSetup(setup);
  expect((await ready(await commit({ 'package-lock.json': 'two' }))).read('deps/found')).toBe('oneone');
  expect((await ready(await commit({ 'package-lock.json': 'three' }))).read('deps/found')).toBe('oneone');
});

test('`env` reaches setup, checks and agents, and a changed value runs setup again', async () => {
  const { checkContext, base } = await onBench(FILES, { setup: 'echo $MODE >mode', env: { MODE: 1, CI: false } });
  const { workspace } = await readyWorkspace(checkContext, { commit: base, base });
  expect((await runInWorkspace(checkContext, workspace, 'cat ../mode; echo $CI', { cwd: 'src' })).output).toBe(
    '1\nfalse\n',
  );
  expect(workspace.env.MODE).toBe('1');
  checkContext.policy.config.env.MODE = 2;
  const other = await readyWorkspace(checkContext, { commit: base, base });
  expect(readFileSync(join(other.workspace.path, 'mode'), 'utf8')).toBe('2\n');
});

test("a registry's old settings are not handed on with the downloads", async () => {
  const { ready, commit } = await withSetup(
    'mkdir -p deps ~/.m2; ls ~/.m2 >deps/found; touch ~/.m2/settings.xml ~/.m2/a.jar',
  );
  expect((await ready(await commit({ 'package-lock.json': 'two' }))).read('deps/found')).toBe('a.jar\n');
});

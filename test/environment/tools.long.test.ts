import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { isLockFile, regenerateLockFiles } from '../../src/environment/lock-files.ts';
import { runInWorkspace } from '../../src/environment/run-in-workspace.ts';
import { readyWorkspace } from '../../src/environment/setup.ts';
import { SANDBOXED_KINDS } from '../host/support.ts';
import { broken, nodeSample, PYTHON } from './samples.ts';
import { withRealTools } from './support.ts';

const MANAGERS = [
  ['npm', '', 'package-lock.json', '{}'],
  ['pnpm', '9.15.9', 'pnpm-lock.yaml', "lockfileVersion: '9.0'\n"],
  ['yarn', '1.22.22', 'yarn.lock', '# yarn lockfile v1\n'],
  ['yarn', '3.8.7', 'yarn.lock', '__metadata:\n  version: 6\n'],
  ['bun', '', 'bun.lock', '{"lockfileVersion":1,"workspaces":{"":{"name":"sample"}},"packages":{}}'],
] as const;

test.for(MANAGERS)(
  '%s %s is provided, makes its lock file again, and installs from it',
  async ([name, version, lock, stale], context) => {
    const sample = nodeSample(version ? { packageManager: `${name}@${version}` } : {});
    const { checkContext, base, mirror } = await withRealTools(context, ['npm'], { ...sample, [lock]: stale });
    const tree = await regenerateLockFiles(checkContext, { commit: base, base, paths: [lock] });
    expect((await mirror.changedFiles(base, tree!)).map(({ path }) => path)).toEqual([lock]);

    const locked = await mirror.wrapTree(tree!, [base]);
    const wrong = await mirror.wrapTree(await mirror.withFiles(locked, broken(sample, 'answer.js')), [locked]);
    const { workspace, setupFailure, notes } = await readyWorkspace(checkContext, { commit: wrong, base: locked });
    expect([setupFailure, notes]).toEqual([null, []]);
    const command = `${name} --version && ! touch "$(readlink -f "$(command -v ${name})")" && ${checkContext.policy.commands.checks[0]!.command}`;
    const { output } = await runInWorkspace(checkContext, workspace, command);
    expect(output).toMatch(new RegExp(`^${version}[\\s\\S]*Read-only file system[\\s\\S]*41 == 42`));
    expect(await workspace.takePatch()).toHaveLength(0);
  },
);

test('a lock file that cannot be made gives nothing', async (context) => {
  const files = { ...nodeSample({ dependencies: { ms: '2.1.999' } }), 'package-lock.json': '{}' };
  const { checkContext, base } = await withRealTools(context, ['npm'], files);
  for (const path of ['package-lock.json', 'answer.js', 'gone/yarn.lock']) {
    expect(await regenerateLockFiles(checkContext, { commit: base, base, paths: [path] })).toBeNull();
  }
  expect(['a/go.sum', 'go.mod', 'constructor'].map(isLockFile)).toEqual([true, false, false]);
});

test('`.nvmrc` is followed, a release that does not exist is named, and pnpm 11 brings its Node', async (context) => {
  const { ready, commit, checkContext } = await withRealTools(context, ['npm'], { '.nvmrc': '\uFEFFlts/jod\r\n' });
  const both = await Promise.all([ready(), ready()]);
  const { output } = await both[1].run('node -v');
  expect([output.slice(0, 4), both[1].notes]).toEqual(['v22.', []]);

  const missing = await ready(await commit({ '.nvmrc': 'v22.999.0' }));
  expect(missing.notes).toEqual([
    expect.stringContaining(`Wanted node v22.999.0 (.nvmrc), ran ${output.slice(1).trim()}.`),
  ]);
  expect(readdirSync(join(checkContext.host.root, 'tools')), 'one folder and its record').toHaveLength(2);

  const pnpm = await ready(await commit({ '.nvmrc': null, 'package.json': '{"packageManager":"pnpm@11.0.0"}' }));
  expect((await pnpm.run('pnpm --version')).output).toBe('11.0.0\n');
});

test('a tool is provided on an SSH host', async (context) => {
  const { checkContext, base } = await withRealTools(context, ['npm'], {}, { setup: 'test "$(yarn -v)" = 1.22.22' });
  const host = await SANDBOXED_KINDS[1]!.open(context);
  expect((await readyWorkspace({ ...checkContext, host }, { commit: base, base })).setupFailure).toBeNull();
});

test('pip installs the project so that each workspace tests its own source', async (context) => {
  const files = Object.fromEntries(Object.entries(PYTHON).map(([path, text]) => [`api/${path}`, text]));
  const { ready, commit } = await withRealTools(context, ['python3'], { ...files, '.python-version': '3.999' });
  const head = await ready(await commit(broken(files, 'api/src/sample/__init__.py')));
  expect((await head.check()).output).toContain('assert 41 == 42');
  expect(head.notes).toEqual([expect.stringMatching(/^Wanted python 3\.999 \(\.python-version\), ran 3\.\d+\.\d+\.$/)]);
  expect(head.workspace.pathPrefix[0]).toBe(`${head.workspace.path}/api/.venv/bin`);
});

test.for([
  ['uv', 'uv.lock', 'version = 1\nrequires-python = ">=3.9"\n'],
  [
    'Poetry',
    'poetry.lock',
    'package = []\n[metadata]\nlock-version = "2.1"\npython-versions = "*"\ncontent-hash = "0"\n',
  ],
])('%s is provided, makes its lock file again, and installs from it', async ([, lock, stale], context) => {
  const { checkContext, base, mirror } = await withRealTools(context, ['python3'], { ...PYTHON, [lock!]: stale! });
  const tree = await regenerateLockFiles(checkContext, { commit: base, base, paths: [lock!] });
  const locked = await mirror.wrapTree(tree!, [base]);
  const wrong = await mirror.wrapTree(await mirror.withFiles(locked, broken(PYTHON, 'src/sample/__init__.py')), [
    locked,
  ]);
  const { workspace, setupFailure } = await readyWorkspace(checkContext, { commit: wrong, base: locked });
  expect(setupFailure).toBeNull();
  expect((await runInWorkspace(checkContext, workspace, 'pytest')).output).toContain('assert 41 == 42');
});

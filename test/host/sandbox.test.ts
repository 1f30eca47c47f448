import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
} from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, describe, expect, type TestContext, test } from 'vitest';
import { InputError } from '../../schemas/errors.ts';
import type { Settings } from '../../schemas/settings.ts';
import type { OpenHost } from '../../src/host/host.ts';
import { openLocalHost, sandboxProblem } from '../../src/host/local.ts';
import { runCommand } from '../../src/host/run-command.ts';
import { packageFile } from '../../src/settings/package-root.ts';
import { IMAGE, imageStorage, smallImage } from '../support/image.ts';
import { bash, say, startModel } from '../support/model/index.ts';
import { needs, SANDBOX_PROGRAMS } from '../support/needs.ts';
import { scratchFolder } from '../support/scratch.ts';
import { until } from '../support/until.ts';
import {
  beats,
  HEARTBEAT,
  hostSettings,
  localHost,
  put,
  recordingLog,
  SANDBOXED_KINDS,
  SYSTEM_PATH,
  serve,
  workspaceOn,
} from './support.ts';

let unpacked: Promise<string> | undefined;
const imageFolder = realpathSync(mkdtempSync(join(tmpdir(), 'swell-')));
afterAll(() => rmSync(imageFolder, { recursive: true, force: true }));

/** One image for all of these tests. */
async function unpackImage() {
  const storage = imageStorage(scratchFolder());
  storage.add(IMAGE, { ...smallImage(), programs: ['git', 'socat'] });
  const settings = hostSettings({ dataDir: imageFolder, containerEngine: 'podman' });
  Object.assign(settings.systemEnv, storage.env);
  return (await (await localHost('required', settings)).provideImage({ name: IMAGE })).folder;
}

/** A local host on which every confined command runs in the image. */
const IN_IMAGE = {
  kind: 'local, in an image',
  async open(context: TestContext, settings?: Settings): Promise<OpenHost> {
    needs(context, 'podman', 'curl', ...SANDBOX_PROGRAMS);
    unpacked ??= unpackImage();
    const [host, image] = await Promise.all([localHost('required', settings), unpacked]);
    return {
      ...host,
      spawn: (spec) => host.spawn({ ...spec, confinement: spec.confinement && { ...spec.confinement, image } }),
    };
  },
};

describe.for([...SANDBOXED_KINDS, IN_IMAGE])('a host that is $kind', ({ open }) => {
  test('shows a command only what it is given, and lets it write only where it may', async (context) => {
    const host = await open(context);
    const { run, cwd, home } = await workspaceOn(host);
    const other = put(join(host.root, 'workspaces', 'two', 'file'), 'DECOY');
    const shared = put(join(host.root, 'objects', 'file'), 'shared');
    const out = join(host.root, 'objects', 'out');
    mkdirSync(out);
    symlinkSync(other, join(cwd, 'link'));
    const { output } = await run(
      `cat link ../two/file ../../objects/file; echo x > ../two/file; echo x > ../../objects/file
       for folder in . "$HOME" "$TMPDIR" ../../objects/out; do touch "$folder/new" || exit; done; echo finished`,
      { readable: [join(host.root, 'objects')], writable: [cwd, home, out] },
    );
    expect(output).toMatch(/shared[\s\S]*finished/);
    expect(output).not.toContain('DECOY');
    expect([readFileSync(other, 'utf8'), readFileSync(shared, 'utf8')]).toEqual(['DECOY', 'shared']);
    expect([cwd, home, out].map((folder) => existsSync(join(folder, 'new')))).toEqual([true, true, true]);
  });

  test('shows the paths that the operator names, and tells which other path a command missed', async (context) => {
    const [shown, other] = [scratchFolder(), scratchFolder()];
    const named = put(join(shown, 'data'), 'named\n');
    const [missed, spaced, linked] = ['data', 'my data', 'target'].map((name) => put(join(other, name), 'DECOY'));
    symlinkSync(linked!, join(shown, 'link'));
    const host = await open(context, hostSettings({ sandboxPaths: [shown, '/no/such/folder'] }));
    const neighbour = put(join(host.root, 'workspaces', 'two', 'file'), 'DECOY');
    const { run, cwd } = await workspaceOn(host);
    const { output } = await run(
      `cat ${named} ${missed} '${spaced}' ${shown}/link ${other}/absent; touch ${shown}/new; ls /usr/bin/env; echo GET /var`,
    );
    expect(output).toContain('named\n');
    expect(output).not.toContain('DECOY');
    expect(readdirSync(shown).sort()).toEqual(['data', 'link']);
    expect(await host.hiddenPathsIn(`${output}\n${neighbour}\n${cwd}`)).toEqual([missed, spaced, linked]);
  });

  test('keeps the allow lists and refusals of parallel commands apart', async (context) => {
    needs(context, 'curl');
    const host = await open(context);
    const asked: string[] = [];
    const [a, b] = await Promise.all(
      ['a', 'b'].map(async (name) =>
        host.reach(await serve((request, response) => response.end(name, () => asked.push(`${name}${request.url}`)))),
      ),
    );
    const { run } = await workspaceOn(host);
    const script = (me: string) =>
      `touch ${me}; until [ -e 1 ] && [ -e 2 ] && [ -e 3 ]; do sleep 0.02; done
       for at in ${a} ${b}; do curl -s --noproxy '' http://$at/${me}; done; curl -s --noproxy '*' http://${b}/direct${me}`;
    const results = await Promise.all([
      run(script('1'), { network: [a!] }),
      run(script('2'), { network: [b!] }),
      run(script('3'), { network: 'open' }),
      run(script('4'), { network: 'none' }),
    ]);
    expect(results.map(({ refusedHosts }) => refusedHosts)).toEqual([[b], [a], [], []]);
    expect(asked.sort()).toEqual(['a/1', 'a/3', 'b/2', 'b/3', 'b/direct2']);
  });

  test('lets the real claude reach the model and work', async (context) => {
    const host = await open(context);
    const model = await startModel();
    context.onTestFinished(() => model.close());
    model.script({}, () => [bash('echo made > made.txt'), say('finished')]);
    const address = await host.reach(Number(new URL(model.url).port));
    const { spec, cwd, home } = await workspaceOn(host);
    const result = await runCommand(
      host,
      {
        ...spec('', { network: [address] }),
        argv: [host.claudePath, '-p', '--permission-mode', 'dontAsk', '--allowedTools', 'Bash'],
        input: 'Make the file.',
        env: {
          HOME: home,
          ANTHROPIC_BASE_URL: `http://${address}`,
          ANTHROPIC_API_KEY: model.apiKey,
          CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: '1',
        },
      },
      { timeoutMs: 90_000 },
    );
    expect(result).toMatchObject({ exitCode: 0, output: 'finished\n', refusedHosts: [] });
    expect(readdirSync(cwd)).toEqual(['made.txt']);
  });
});

describe.for([SANDBOXED_KINDS[0]!, IN_IMAGE])('a host that is $kind', ({ kind, open }) => {
  test('hides the data folder, the home and the secret files, but not the tools among them', async (context) => {
    const base = hostSettings();
    const home = base.systemEnv.HOME!;
    put(join(home, '.nvm/v1/lib/answer'), 'from nvm\n');
    put(join(home, '.nvm/v1/bin/one'), '#!/bin/sh\ncat "$(dirname "$0")/../lib/answer"', 0o755);
    symlinkSync(join(home, '.nvm/v1'), join(home, '.nvm/current'));
    put(join(home, '.cargo/bin/two'), '#!/bin/sh\necho from cargo', 0o755);
    mkdirSync(join(home, '.local/bin'), { recursive: true });
    symlinkSync(put(join(home, '.local/share/app/3'), '#!/bin/sh\necho linked', 0o755), join(home, '.local/bin/three'));
    const nodeSettings = put(join(home, '.nvm/versions/node/v2/etc/npmrc'), '');
    const claudePath = put(join(home, 'apps/claude'), '#!/bin/sh\necho claude', 0o755);
    const secretFiles = [join(home, '.cargo/bin/.env'), join(scratchFolder(), 'key.pem')];
    const folders = ['.nvm/current/bin', '.cargo/bin', '.local/bin', ''].map((folder) => join(home, folder));
    const systemEnv = { HOME: home, PATH: [...folders, SYSTEM_PATH].join(':'), OPERATORS: 'DECOY' };
    const host = await open(context, { ...base, claudePath, secretFiles, systemEnv });
    const decoys = [
      ...secretFiles,
      nodeSettings,
      join(base.dataDir, 'database'),
      ...['.ssh/id', '.cargo/credentials.toml', '.local/share/keys', 'apps/notes'].map((file) => join(home, file)),
    ].map((path) => put(path, 'DECOY'));

    const { spec } = await workspaceOn(host);
    const script = `one; two; three; '${host.claudePath}'; cat "$@"; env`;
    const { output } = await runCommand(
      host,
      { ...spec(''), argv: ['sh', '-c', script, 'sh', ...decoys] },
      { timeoutMs: 90_000 },
    );
    const tools = kind === IN_IMAGE.kind ? [] : ['from nvm', 'from cargo', 'linked'];
    expect(output.match(/^(from nvm|from cargo|linked|claude)$/gm)).toEqual([...tools, 'claude']);
    expect(output).not.toContain('DECOY');
  });

  test("keeps Swell's data, its secrets and the host's sockets hidden inside a folder that is shown", async (context) => {
    needs(context, 'bwrap', ...SANDBOX_PROGRAMS);
    const base = hostSettings();
    const folder = join(base.systemEnv.HOME!, 'shown');
    const [dataDir, envFile, socket] = ['data', '.env', 'socket'].map((name) => join(folder, name)) as [
      string,
      string,
      string,
    ];
    put(join(folder, 'plain'), 'plain\n');
    const sandboxPaths = ['~/shown', join(dataDir, 'database')];
    const host = await open(context, { ...base, dataDir, secretFiles: [envFile], sandboxPaths });
    put(join(dataDir, 'database/file'), 'DECOY');
    put(envFile, 'DECOY');
    const server = createServer((connection) => connection.end('DECOY'));
    await once(server.listen(socket), 'listening');
    context.onTestFinished(() => void server.close());

    const { run, spec } = await workspaceOn(host);
    const script = `cd ${folder}; cat plain .env data/database/file; socat -u UNIX-CONNECT:socket -`;
    const unconfined = await runCommand(host, { ...spec(script), confinement: null }, { timeoutMs: 90_000 });
    expect(unconfined.output).toBe('plain\nDECOYDECOYDECOY');
    const { output } = await run(script);
    expect(output).toContain('plain\n');
    expect(output).not.toContain('DECOY');
  });

  test('follows no symlink that a command left in place of a folder that it is given', async (context) => {
    const { run, cwd } = await workspaceOn(await open(context));
    symlinkSync(dirname(put(join(scratchFolder(), 'file'), 'DECOY')), join(cwd, 'cache'));
    const { output } = await run('cat cache/file', { writable: [cwd, join(cwd, 'cache')] });
    expect(output).toContain('No such file');
  });

  test("gives a command's variables to no process outside the sandbox", async (context) => {
    needs(context, 'bwrap', 'ldconfig', ...SANDBOX_PROGRAMS);
    const host = await open(context);
    const outside = scratchFolder();
    const command = (await workspaceOn(host)).spec(':');
    // Each program that starts with these writes a file, if it can.
    Object.assign(command.env, { LD_DEBUG: 'files', LD_DEBUG_OUTPUT: join(outside, 'log') });
    await runCommand(host, command, { timeoutMs: 90_000 });
    expect(readdirSync(outside)).toEqual([]);
    await runCommand(host, { ...command, confinement: null }, { timeoutMs: 90_000 });
    expect(readdirSync(outside)).not.toEqual([]);
  });

  test('shows a mirror in a data folder that is reached through a symlink in the home', async (context) => {
    const settings = hostSettings();
    const dataDir = join(settings.systemEnv.HOME!, 'data');
    symlinkSync(scratchFolder(), dataDir);
    put(join(dataDir, 'mirrors/one/objects/file'), 'shared');
    put(join(dataDir, 'mirrors/one/config'), 'DECOY');
    const { run } = await workspaceOn(await open(context, { ...settings, dataDir }));
    const objects = join(dataDir, 'mirrors/one/objects');
    const { output } = await run(`cat '${objects}/file' '${objects}/../config' 2>/dev/null`, { readable: [objects] });
    expect(output).toBe('shared');
  });

  test("hides other processes' environments", async (context) => {
    needs(context, 'bwrap', ...SANDBOX_PROGRAMS);
    const host = await open(context);
    const { run, spec, cwd } = await workspaceOn(host);
    await host.spawn({ ...spec(`echo $$ > pid; ${HEARTBEAT}`), env: { KEY: 'DECOY' }, confinement: null });
    await until('the neighbour', () => beats(cwd));
    const script = 'cat "/proc/$(cat pid)/environ"';
    const unconfined = await runCommand(host, { ...spec(script), confinement: null }, { timeoutMs: 90_000 });
    expect(unconfined.output).toContain('DECOY');
    expect((await run(script)).output).not.toContain('DECOY');
  });

  test('runs no start-up file from the home that a command may write to', async (context) => {
    const host = await open(context);
    const { spec, home } = await workspaceOn(host);
    put(join(home, '.bashrc'), 'echo from bashrc');
    expect((await runCommand(host, { ...spec('cat'), input: 'input' }, { timeoutMs: 90_000 })).output).toBe('input');
  });

  test('puts no placeholder in a work tree, and leaves its dotfiles writable', async (context) => {
    const host = await open(context);
    const { spec, cwd, home } = await workspaceOn(host);
    put(join(cwd, '.vscode/settings.json'), '{}');
    put(join(cwd, '.gitmodules'), '');
    execFileSync('git', ['init', '-q'], { cwd, env: { PATH: SYSTEM_PATH, HOME: home } });
    const edit = 'set -e; echo 1 > .vscode/settings.json; echo 2 > .mcp.json; git config a.b c';
    const command = await host.spawn(spec(`${edit}; ${HEARTBEAT}`));
    await until('the command', () => beats(cwd));
    const files = ['.git', '.gitmodules', '.mcp.json', '.vscode', 'beat'];
    expect(readdirSync(cwd).sort()).toEqual(files);
    await command.stop();
    expect(readdirSync(cwd).sort()).toEqual(files);
    expect(readFileSync(join(cwd, '.vscode/settings.json'), 'utf8')).toBe('1\n');
  });
});

describe('the local sandbox', () => {
  test('runs tsx, which listens on a Unix socket, and lets it use a loopback port', async (context) => {
    needs(context, ...SANDBOX_PROGRAMS);
    const modules = packageFile('node_modules');
    const { run, cwd } = await workspaceOn(await localHost('required', hostSettings({ sandboxPaths: [modules] })));
    put(
      join(cwd, 'a.test.ts'),
      `const server = require('node:http').createServer((_: unknown, response: any) => response.end('mine'));
       server.listen(3128, '127.0.0.1', async () => {
         console.log(await (await fetch('http://127.0.0.1:3128')).text());
         process.exit();
       });`,
    );
    expect(await run(`'${modules}/.bin/tsx' a.test.ts`)).toMatchObject({ exitCode: 0, output: 'mine\n' });
  });

  test("runs Python's multiprocessing, with shared memory that no other command sees", async (context) => {
    needs(context, 'python3', 'bwrap', ...SANDBOX_PROGRAMS);
    const { run } = await workspaceOn(await localHost('required'));
    const program = 'import multiprocessing as m; print(m.Pool(1).map(abs, [-1]), m.Manager().list([2]))';
    expect((await run(`python3 -c '${program}' && touch /dev/shm/mine && ls /dev/shm`)).output).toBe('[1] [2]\nmine\n');
    expect((await run('ls /dev/shm')).output).toBe('');
  });
});

test.for(['required', 'off'] as const)(
  "PATH has the prefix, and none of Swell's packages (sandbox %s)",
  async (mode, context) => {
    if (mode === 'required') needs(context, ...SANDBOX_PROGRAMS);
    const settings = hostSettings();
    const operators = dirname(put(join(scratchFolder(), 'node_modules/.bin/theirs'), '#!/bin/sh\necho theirs', 0o755));
    settings.systemEnv.PATH = [packageFile('node_modules/.bin'), operators, SYSTEM_PATH].join(':');
    const host = await localHost(mode, settings);
    const { spec, cwd } = await workspaceOn(host);
    const pathPrefix = [dirname(put(join(cwd, 'bin/git'), '#!/bin/sh\necho prefixed', 0o755))];
    const confined = { ...spec('git; theirs; command -v vitest'), pathPrefix };
    for (const command of [confined, { ...confined, confinement: null }]) {
      expect((await runCommand(host, command, { timeoutMs: 90_000 })).output).toBe('prefixed\ntheirs\n');
    }
  },
);

describe.runIf(process.platform === 'linux')('a machine without a sandbox', () => {
  test('is refused by `required`, with the packages to install', async () => {
    const settings = hostSettings({ systemEnv: { PATH: scratchFolder() } });
    const opening = openLocalHost({ settings, sandbox: 'required', log: recordingLog().log });
    await expect(opening).rejects.toThrow(InputError);
    await expect(opening).rejects.toThrow(/not installed: bubblewrap, socat.*SWELL_SANDBOX=off/s);
    expect(await sandboxProblem(settings)).toContain('bubblewrap, socat');
  });

  test('gets one warning from `auto`, and runs commands', async () => {
    const { log, messages } = recordingLog();
    const host = await openLocalHost({
      settings: hostSettings({ systemEnv: { PATH: scratchFolder() } }),
      sandbox: 'auto',
      log,
    });
    const { spec } = await workspaceOn(host);
    for (const word of ['one', 'two']) {
      const { output } = await runCommand(host, { ...spec(''), argv: ['/bin/echo', word] }, { timeoutMs: 90_000 });
      expect(output).toBe(`${word}\n`);
    }
    await host.close();
    expect(messages).toEqual([expect.stringMatching(/without a sandbox.*bubblewrap/)]);
  });

  test('is told from one that works when bubblewrap is there but may not run', async (context) => {
    needs(context, ...SANDBOX_PROGRAMS);
    const folder = scratchFolder();
    put(join(folder, 'bwrap'), '#!/bin/sh\necho "setting up uid map: Permission denied" >&2; exit 1', 0o755);
    const problem = await sandboxProblem(hostSettings({ systemEnv: { PATH: `${folder}:${SYSTEM_PATH}` } }));
    expect(problem).toMatch(/uid map: Permission denied.*user namespaces/);
    expect(await sandboxProblem(hostSettings())).toBeNull();
  });
});

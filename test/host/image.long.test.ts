import { readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { InputError } from '../../schemas/errors.ts';
import { runInWorkspace } from '../../src/environment/run-in-workspace.ts';
import { readyWorkspace } from '../../src/environment/setup.ts';
import { parseConfig } from '../../src/intake/parse-config.ts';
import { runBaseline } from '../../src/verify/baseline.ts';
import { IMAGE, importImage, POSTGRES_IMAGE, postgresImage } from '../support/image.ts';
import { needs, SANDBOX_PROGRAMS } from '../support/needs.ts';
import { scratchFolder } from '../support/scratch.ts';
import { onBench } from '../verify/support.ts';
import { hostSettings, localHost, put, serve, sshHost, sshServer, workspaceOn } from './support.ts';

/** PostgreSQL's first message, which a server without TLS answers with `N`. */
const ASKS_FOR_TLS = String.raw`exec 5<>/dev/tcp/127.0.0.1/6543; printf '\0\0\0\10\4\322\26\57' >&5; head -c 1 <&5`;

/** The system's programs, less one. */
function pathWithout(program: string) {
  const bin = scratchFolder();
  for (const name of readdirSync('/usr/bin'))
    if (name !== program) symlinkSync(join('/usr/bin', name), join(bin, name));
  return bin;
}

test('a command in an image has its programs and variables, within the same boundary', async (context) => {
  needs(context, 'podman', 'curl', ...SANDBOX_PROGRAMS);
  const settings = hostSettings({ containerEngine: 'podman', limits: { memoryMb: null, processes: 25 } });
  const home = settings.systemEnv.HOME!;
  const { env, podman } = importImage(scratchFolder(), home);
  Object.assign(settings.systemEnv, env);
  const host = await localHost('required', settings);
  const provided = await Promise.all([false, true].map((forService) => host.provideImage({ name: IMAGE, forService })));
  const [image, again] = provided.map(({ folder }) => folder) as [string, string];
  expect([again, podman('ps', '--all', '--format={{.Names}}')]).toEqual([image, '']);
  const { run } = await workspaceOn(host);
  const other = await workspaceOn(host, 'other');

  const own = await run('only-here; command -v node socat git; touch file "$HOME/file" /tmp/file && echo written', {
    image,
  });
  expect(own.output).toBe('in the acme image\nwritten\n');

  const decoys = [home, settings.dataDir, other.cwd].map((folder) => put(join(folder, 'decoy'), 'DECOY'));
  const paths = [...decoys, '/link-to-home/decoy', join(image, 'image.json')].map((path) => JSON.stringify(path));
  const read = await run(`cat ${paths.join(' ')}; touch /opt/acme/new /etc/new /new`, { image });
  expect(read.output.match(/No such file/g)).toHaveLength(paths.length);
  expect(read.output.match(/Read-only file system/g)).toHaveLength(3);

  const [listed, unlisted] = await Promise.all(['listed', 'DECOY'].map((text) => serve((_, reply) => reply.end(text))));
  const urls = `http://localhost:${listed} http://127.0.0.1:${unlisted} https://other.invalid`;
  const reached = await run(`curl -s ${urls}`, { image, network: [`localhost:${listed}`] });
  expect(reached).toMatchObject({ output: 'listed', refusedHosts: ['other.invalid'] });

  const crowded = await run(`bash -c 'for n in {1..40}; do sleep 30 & done; wait'`, { image });
  expect(crowded.overLimit).toContain('more than 25 processes');

  await expect(host.provideImage({ name: 'localhost/missing:1' })).rejects.toThrow(
    /cannot pull the image localhost\/missing:1/,
  );
});

test("a dev container is built from the base's Dockerfile, never from a change's, with its variables and commands", async (context) => {
  needs(context, 'podman', 'curl', ...SANDBOX_PROGRAMS);
  const container = {
    build: { dockerfile: 'Dockerfile', context: '..', args: { KIND: 'built' } },
    containerEnv: { PATH: '%{containerWorkspaceFolder}/tools:%{containerEnv:PATH}', LEAK: '[%{localEnv:HOME}]' },
    postCreateCommand: 'mkdir tools && ln -s /opt/acme/only-here tools/linked',
    privileged: true,
  };
  const dockerfile = `FROM ${IMAGE}\nARG KIND\nENV FLAVOUR=$KIND\nCOPY note /etc/note\n`;
  const files = {
    '.devcontainer/devcontainer.json': JSON.stringify(container).replaceAll('%{', '${'),
    '.devcontainer/Dockerfile': dockerfile,
    note: 'of the base\n',
  };
  const { checkContext, base, mirror, settings } = await onBench(files, { image: 'devcontainer' });
  const { env, podman } = importImage(scratchFolder());
  const systemEnv = { ...settings.systemEnv, ...env };
  const host = await localHost('required', { ...settings, systemEnv, containerEngine: 'podman' });
  const changed = { '.devcontainer/Dockerfile': `${dockerfile}ENV FLAVOUR=changed`, note: 'changed' };
  const commit = await mirror.wrapTree(await mirror.withFiles(base, changed), [base]);

  const { workspace, setupFailure, notes } = await readyWorkspace({ ...checkContext, host }, { commit, base });
  expect([setupFailure, notes]).toEqual([null, [expect.stringMatching(/^Ignored in .*: privileged, .*localEnv:HOME/)]]);
  const { output } = await runInWorkspace(checkContext, workspace, 'linked; cat /etc/note; echo $LEAK');
  expect(output).toBe('in the built image\nof the base\n[]\n');
  expect(podman('ps', '--all', '--external', '--quiet')).toBe('');
});

test('on an SSH host, each workspace in an image has its own server from another image, and sees its log if it fails', async (context) => {
  needs(context, 'podman', 'curl', 'initdb', ...SANDBOX_PROGRAMS);
  const storage = importImage(scratchFolder());
  storage.add(POSTGRES_IMAGE, postgresImage());
  const host = await sshHost((await sshServer(context, storage)).entry, 'required');
  const db = { image: POSTGRES_IMAGE, port: '6543:5432', env: { POSTGRES_PASSWORD: 'swordfish' } };
  // It ends at once unless the files are writable and unused, the user is the image's, and the workspace is hidden.
  const fresh = 'test "$(id -u):$(id -g)" = 999:998 && mkdir /var/lib/postgresql/once && ! test -e "$SEEN"';
  const open = async (service: object) => {
    const { checkContext, base } = await onBench({ a: '' }, { image: IMAGE, services: { db: service } });
    const { workspace } = await readyWorkspace({ ...checkContext, host }, { commit: base, base });
    context.onTestFinished(() => workspace.dispose());
    return runInWorkspace(checkContext, workspace, `only-here; ${ASKS_FOR_TLS}`);
  };
  const wary = {
    ...db,
    run: `${fresh} && entrypoint postgres`,
    env: { ...db.env, SEEN: join(host.root, 'workspaces') },
  };
  const runs = await Promise.all([open(wary), open(wary), open({ ...db, env: {} })]);
  expect(runs.map(({ output }) => output)).toEqual([
    ...Array(2).fill('in the acme image\nN'),
    'POSTGRES_PASSWORD is not set\n',
  ]);
  expect(runs[2]).toMatchObject({ lackedService: true, ending: 'the service db ended with exit code 1' });
  expect(storage.podman('ps', '--all', '--quiet')).toBe('');
});

test.for([
  ['off', 'needs the sandbox on Linux'],
  ['required', 'needs docker on the host'],
] as const)(
  'with the sandbox %s and no engine, no baseline runs, and the reason is given',
  async ([mode, reason], context) => {
    needs(context, ...SANDBOX_PROGRAMS);
    const { checkContext, base, settings } = await onBench({ a: '' }, { image: IMAGE, checks: { test: 'true' } });
    const host = await localHost(mode, {
      ...settings,
      containerEngine: 'docker',
      systemEnv: { PATH: pathWithout('docker') },
    });
    const failure = await runBaseline({ ...checkContext, host }, base).catch((error) => error);
    expect(failure).toBeInstanceOf(InputError);
    expect(failure.message).toContain(reason);
  },
);

test.for(['--privileged', 'dir:/etc', 'oci-archive:../x', 'a b'])('%s is not taken for an image', (image) => {
  expect(() => parseConfig(Buffer.from(`image: "${image}"`))).toThrow(/`image` is not valid/);
});

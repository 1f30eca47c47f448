import { readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { InputError } from '../../schemas/errors.ts';
import { parseConfig } from '../../src/intake/config.ts';
import { runBaseline } from '../../src/verify/baseline.ts';
import { IMAGE, importImage } from '../support/image.ts';
import { needs, SANDBOX_PROGRAMS } from '../support/needs.ts';
import { scratchFolder } from '../support/scratch.ts';
import { onBench } from '../verify/support.ts';
import { hostSettings, localHost, put, serve, sshHost, sshServer, workspaceOn } from './support.ts';

/** The system's programs, less one. */
function pathWithout(program: string) {
  const bin = scratchFolder();
  for (const name of readdirSync('/usr/bin'))
    if (name !== program) symlinkSync(join('/usr/bin', name), join(bin, name));
  return bin;
}

test('a command in an image has its programs and variables, within the same boundary', async (context) => {
  needs(context, 'podman', 'curl', ...SANDBOX_PROGRAMS);
  const settings = hostSettings({ containerEngine: 'podman' });
  const home = settings.systemEnv.HOME!;
  const { env, podman } = importImage(scratchFolder(), home);
  Object.assign(settings.systemEnv, env);
  const host = await localHost('required', settings);
  const [image, again] = await Promise.all([host.provideImage(IMAGE), host.provideImage(IMAGE)]);
  expect([again, podman('ps', '--all', '--quiet')]).toEqual([image, '']);
  const { run } = await workspaceOn(host);
  const other = await workspaceOn(host, 'other');

  const own = await run('only-here; command -v node socat git; touch file "$HOME/file" /tmp/file && echo written', {
    image,
  });
  expect(own.output).toBe('in the acme image\nwritten\n');

  const decoys = [home, settings.dataDir, other.cwd].map((folder) => put(join(folder, 'decoy'), 'DECOY'));
  const paths = [...decoys, '/link-to-home/decoy', join(image, 'env.json')].map((path) => JSON.stringify(path));
  const read = await run(`cat ${paths.join(' ')}; touch /opt/acme/new /etc/new /new`, { image });
  expect(read.output.match(/No such file/g)).toHaveLength(paths.length);
  expect(read.output.match(/Read-only file system/g)).toHaveLength(3);

  const [listed, unlisted] = await Promise.all(['listed', 'DECOY'].map((text) => serve((_, reply) => reply.end(text))));
  const urls = `http://localhost:${listed} http://127.0.0.1:${unlisted} https://other.invalid`;
  const reached = await run(`curl -s ${urls}`, { image, network: [`localhost:${listed}`] });
  expect(reached).toMatchObject({ output: 'listed', refusedHosts: ['other.invalid'] });

  await expect(host.provideImage('localhost/missing:1')).rejects.toThrow(/cannot pull the image localhost\/missing:1/);
});

test('an SSH host unpacks the image with its own engine', async (context) => {
  needs(context, 'podman', 'curl', ...SANDBOX_PROGRAMS);
  const sshd = await sshServer(context, { env: importImage(scratchFolder()).env });
  const host = await sshHost(sshd.entry, 'required');
  const { run } = await workspaceOn(host);
  expect((await run('only-here', { image: await host.provideImage(IMAGE) })).output).toBe('in the acme image\n');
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

test.for(['--privileged', 'dir:/etc', 'oci-archive:../x', 'a b', 'devcontainer'])(
  '%s is not taken for an image',
  (image) => {
    expect(() => parseConfig(Buffer.from(`image: "${image}"`))).toThrow(/`image` is not valid/);
  },
);

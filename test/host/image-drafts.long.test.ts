import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync } from 'node:fs';
import type { ServerResponse } from 'node:http';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import type { Settings } from '../../schemas/settings.ts';
import type { ImageRequest } from '../../src/host/host.ts';
import { IMAGE, importImage } from '../support/image.ts';
import { findProgram, needs, SANDBOX_PROGRAMS } from '../support/needs.ts';
import { scratchFolder } from '../support/scratch.ts';
import { until } from '../support/until.ts';
import { hostSettings, localHost, put, SYSTEM_PATH, serve } from './support.ts';

function runner(settings: Settings, image: ImageRequest) {
  const job = JSON.stringify({ settings, sandbox: 'required', image });
  const swell = spawn(process.execPath, ['--import', 'tsx', join(import.meta.dirname, 'doomed.ts'), job], {
    env: { PATH: SYSTEM_PATH },
    stdio: 'inherit',
  });
  onTestFinished(() => void swell.kill('SIGKILL'));
  return { crash: () => swell.kill('SIGKILL') && once(swell, 'exit') };
}

test('the containers of a build or an export go after a crash and at a stop, and no others', async (context) => {
  needs(context, 'podman', 'curl', ...SANDBOX_PROGRAMS);
  const { env, podman } = importImage(scratchFolder());
  const containers = () => podman('ps', '--all', '--external', '--quiet').split('\n').filter(Boolean).sort();
  // The real Podman, but an export waits.
  const exporting = join(scratchFolder(), 'exporting');
  const waits = `#!/bin/sh\ntest "$1" != export || { touch ${exporting}; sleep 600; }\nexec ${findProgram('podman')} "$@"`;
  const PATH = `${dirname(put(join(scratchFolder(), 'podman'), waits, 0o755))}:${SYSTEM_PATH}`;
  const settings = hostSettings({ containerEngine: 'podman' });
  Object.assign(settings.systemEnv, env, { PATH });
  // Each build waits for a download.
  const downloads: ServerResponse[] = [];
  const port = await serve((_, response) => void downloads.push(response));
  const dockerfile = `FROM ${IMAGE}\nADD http://127.0.0.1:${port}/file /file\n`;
  const build = { name: 'Dockerfile', build: { dockerfile, context: scratchFolder(), args: {} } };

  podman('create', '--name=theirs', '--network=none', IMAGE, 'sh');
  const theirs = containers();
  const live = await localHost('required', settings);
  const building = live.provideImage(build).catch((error: Error) => error.message);
  await until('the build of the live runner', () => downloads[0]);
  const wanted = containers();
  expect(wanted).toHaveLength(2);

  const doomed = [runner(settings, build), runner(settings, { name: IMAGE })];
  await until('the other two', () => downloads[1] && existsSync(exporting));
  await Promise.all(doomed.map(({ crash }) => crash()));
  await until('their engine to end', () => downloads[1]!.closed);
  expect(containers()).toHaveLength(4);

  await (await localHost('required', settings)).close();
  expect(containers()).toEqual(wanted);
  await live.close();
  expect([await building, containers()]).toEqual(['The host is closed.', theirs]);
  expect(readdirSync(join(live.root, 'drafts'))).toEqual([]);
});

import { spawn } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { needs, SANDBOX_PROGRAMS } from '../support/needs.ts';
import { until } from '../support/until.ts';
import { beats, HEARTBEAT, hostSettings, isStill, SYSTEM_PATH, sshServer } from './support.ts';

const script = `
  require('fs').writeFileSync('npmrc-path', process.env.npm_config_globalconfig);
  require('child_process').spawn('sh', ['-c', '${HEARTBEAT}'], { detached: true })`;

test.for([
  { where: 'local', sandbox: 'off' },
  { where: 'local', sandbox: 'required' },
  { where: 'remote', sandbox: 'off' },
])('no $where command outlives a killed Swell (sandbox $sandbox)', async ({ where, sandbox }, context) => {
  if (sandbox === 'required') needs(context, ...SANDBOX_PROGRAMS);
  const sshd = where === 'remote' ? await sshServer(context) : null;
  const settings = hostSettings({ hosts: sshd ? [sshd.entry] : [] });
  const cwd = join(sshd?.root ?? join(settings.dataDir, 'runner'), 'workspaces', 'one');
  const swell = spawn(
    process.execPath,
    ['--import', 'tsx', join(import.meta.dirname, 'doomed.ts'), JSON.stringify({ settings, sandbox, script })],
    { env: { PATH: SYSTEM_PATH }, stdio: 'inherit' },
  );
  onTestFinished(() => void swell.kill('SIGKILL'));
  await until('the command', () => beats(cwd));
  const scratch = dirname(readFileSync(join(cwd, 'npmrc-path'), 'utf8'));
  expect(existsSync(scratch)).toBe(true);

  swell.kill('SIGKILL');
  await until('its temporary folder to go', () => !existsSync(scratch));
  expect(await isStill(cwd)).toBe(true);
});

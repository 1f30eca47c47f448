import { join } from 'node:path';
import { execa } from 'execa';
import { expect, onTestFinished, test } from 'vitest';
import { networkChecks } from '../../src/cli/doctor/check-network.ts';
import type { Finding } from '../../src/cli/doctor/finding.ts';
import { checkHost } from '../../src/host/ssh.ts';
import { hostSettings, put, serve, sshServer } from '../host/support.ts';
import { findProgram, needs, SANDBOX_PROGRAMS } from '../support/needs.ts';
import { startOffice } from '../support/office.ts';
import { scratchFolder } from '../support/scratch.ts';
import { swellEnvironment } from '../support/swell.ts';
import { DIST } from '../support/swell-process.ts';

const CANNOT = /^SWELL_MEMORY_MB and SWELL_MAX_PROCESSES cannot be enforced on this machine. Run the work on Linux/;

/** Node on a machine without /proc, such as a Mac. */
function nodeWithoutProc() {
  const script = `#!/bin/sh\nexec ${findProgram('bwrap')} --dev-bind / / --tmpfs /proc ${process.execPath} "$@"\n`;
  return put(join(scratchFolder(), 'node'), script, 0o755);
}

test('doctor fails where this machine cannot enforce a limit', async (context) => {
  needs(context, 'bwrap');
  const { env, cwd, remove } = await swellEnvironment({ env: { SWELL_SANDBOX: 'off', SWELL_MAX_PROCESSES: '512' } });
  onTestFinished(remove);
  const args = [join(DIST, 'src/cli/main.js'), 'doctor', '--json'];
  const { stdout } = await execa(nodeWithoutProc(), args, { env, cwd, extendEnv: false, reject: false });
  const limits = JSON.parse(stdout).checks.find(({ name }: Finding) => name === 'limits');
  expect(limits).toMatchObject({ status: 'failed', message: expect.stringMatching(CANNOT) });
});

test('an SSH host that cannot enforce a limit is refused only where one is set', async (context) => {
  needs(context, 'bwrap');
  const entry = `${(await sshServer(context)).entry}&node=${nodeWithoutProc()}`;
  const check = (memoryMb: number | null) =>
    checkHost(entry, hostSettings({ sandbox: 'off', limits: { memoryMb, processes: null } }));
  expect(await check(4096)).toMatch(CANNOT);
  expect(await check(null)).toBeNull();
});

test("doctor tries a confined command's way out, and tells a proxy's refusal from a certificate's", async (context) => {
  needs(context, 'openssl', ...SANDBOX_PROGRAMS);
  const office = await startOffice({ 'github.corp.test': await serve((_, response) => response.writeHead(404).end()) });
  const egress = async (site: string, env: Record<string, string> = {}) => {
    const settings = hostSettings({ githubApiUrl: `https://${site}.corp.test` });
    Object.assign(settings.systemEnv, office.env, env);
    const { status, message } = await new Map(networkChecks(settings)).get('egress')!();
    return `${status}: ${message}`;
  };
  expect(await egress('github')).toMatch(/^ok: .* answers a command through the proxy/);
  expect(await egress('github', { NODE_EXTRA_CA_CERTS: '' })).toMatch(/^failed: .*unknown authority/);
  expect(await egress('other')).toMatch(/^failed: .*The proxy refuses the connection/);
});

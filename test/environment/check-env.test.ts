import { expect, test } from 'vitest';
import type { CheckContext } from '../../src/environment/check-context.ts';
import { runInWorkspace } from '../../src/environment/run-in-workspace.ts';
import { readSettings, secretsOf } from '../../src/settings/read-settings.ts';
import { runBaseline } from '../../src/verify/baseline.ts';
import { CheckRunner } from '../../src/verify/check-runner.ts';
import { localHost } from '../host/support.ts';
import { scratchFolder } from '../support/scratch.ts';
import { onBench } from '../verify/support.ts';

const SHOW = 'echo "[$LICENSE][$UNNAMED]"';

async function bench() {
  const made = await onBench({ a: '' }, { setup: `${SHOW} > from-setup`, checks: { test: SHOW } });
  const withLicense = async (LICENSE: string, credentials: CheckContext['credentials']) => {
    const settings = readSettings({ SWELL_CHECK_ENV: 'LICENSE, UNSET', LICENSE, UNNAMED: 'x' }, scratchFolder());
    const host = await localHost('off', { ...made.settings, checkEnv: settings.checkEnv });
    return { ...made.checkContext, host, secrets: secretsOf(settings), credentials };
  };
  return { base: made.base, withLicense };
}

test.for([
  [undefined, { setup: false, check: false, criterion: false }],
  ['configured', { setup: true, check: true, criterion: false }],
  ['all', { setup: true, check: true, criterion: true }],
] as const)('with the credentials %s, the variables reach %o', async ([credentials, given]) => {
  const { base, withLicense } = await bench();
  const context = await withLicense('s3cret-licence', credentials);
  const runner = new CheckRunner(context, { commit: base, base });
  const shown = (has: boolean) => (has ? '[[redacted]][]' : '[][]');
  expect((await runner.run('cat from-setup')).log).toBe(shown(given.setup));
  expect((await runner.run(SHOW)).log).toBe(shown(given.check));
  expect((await runner.run(`true; ${SHOW}`)).log).toBe(shown(given.criterion));
  expect((await runInWorkspace(context, (await runner.ready()).workspace, SHOW)).output).toBe('[][]\n');
});

test('a result is not reused once a value changes', async () => {
  const { base, withLicense } = await bench();
  for (const value of ['old', 'new']) {
    expect((await runBaseline(await withLicense(value, 'configured'), base)).checks[0]?.log).toBe(`[${value}][]`);
  }
});

test.for(['DATABASE_URL', 'ANTHROPIC_AUTH_TOKEN', 'https_proxy'])('%s is never passed on', (name) => {
  expect(() => readSettings({ SWELL_CHECK_ENV: name }, scratchFolder())).toThrow(`SWELL_CHECK_ENV names ${name}`);
});

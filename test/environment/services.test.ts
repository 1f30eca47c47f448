import { dirname } from 'node:path';
import { expect, type TestContext, test } from 'vitest';
import type { SandboxMode } from '../../schemas/settings.ts';
import { runInWorkspace } from '../../src/environment/run-in-workspace.ts';
import { readyWorkspace } from '../../src/environment/setup.ts';
import { runBaseline } from '../../src/verify/baseline.ts';
import { findProgram, needs, SANDBOX_PROGRAMS } from '../support/needs.ts';
import { type ConfigInput, onBench } from '../verify/support.ts';

async function firstCheck(context: TestContext, services: ConfigInput['services'], sandbox: SandboxMode = 'required') {
  if (sandbox === 'required') needs(context, ...SANDBOX_PROGRAMS);
  const { checkContext, base } = await onBench(
    { a: '' },
    { services, checks: { test: 'echo the check ran' } },
    sandbox,
  );
  return (await runBaseline(checkContext, base)).checks[0]!;
}

test('two commands at once have a PostgreSQL each on port 5432', async (context) => {
  needs(context, 'initdb', 'psql', ...SANDBOX_PROGRAMS);
  const db = {
    run: 'PATH=$BIN:$PATH\r\ninitdb -D "$TMPDIR/db" -U postgres -A trust --no-sync\r\npostgres -D "$TMPDIR/db" -k "$TMPDIR" -c fsync=off',
    ready: 'pg_isready -h localhost && psql -c "create table notes (text text)"',
    env: { BIN: dirname(findProgram('initdb')!) },
  };
  const config = { services: { db }, env: { PGHOST: 'localhost', PGUSER: 'postgres' }, setup: '! pg_isready' };
  const { checkContext, base } = await onBench({ a: '' }, config, 'required');
  const { workspace, setupFailure } = await readyWorkspace(checkContext, { commit: base, base });
  expect(setupFailure).toBeNull();
  const note = async (own: string, other: string) => {
    const both = `touch ${own}; timeout 120 sh -c 'until test -e ${other}; do sleep 0.05; done'`;
    const command = `psql -qc "insert into notes values ('${own}')"; ${both} && psql -Atc 'select text, inet_server_port() from notes'`;
    return (await runInWorkspace(checkContext, workspace, command)).output;
  };
  expect(await Promise.all([note('one', 'two'), note('two', 'one')])).toEqual(['one|5432\n', 'two|5432\n']);
});

test('services start in order, and one may become a daemon', async (context) => {
  const check = await firstCheck(context, {
    first: { run: '(sleep 0.3; touch "$TMPDIR/first") &', ready: 'test -e "$TMPDIR/first"' },
    second: { run: 'cp "$TMPDIR/first" "$TMPDIR/second" && sleep 600', ready: 'test -e "$TMPDIR/second"' },
  });
  expect(check).toMatchObject({ outcome: 'passed', log: 'the check ran' });
});

test.for([
  ['ends', { run: 'echo no such role; exit 3', ready: 'false' }, 'ended with exit code 3'],
  [
    'never answers',
    { run: 'echo no such role; sleep 600', ready: 'sleep 600', ready_seconds: 1 },
    'was not ready within 1 s',
  ],
] as const)('a check whose service %s cannot run, and shows its log', async ([, db, why], context) => {
  const check = await firstCheck(context, { db });
  expect(check).toMatchObject({
    outcome: 'cannot-run',
    cannotRun: { cause: 'service', detail: `the service db ${why}` },
  });
  expect(check.log).toContain('no such role');
  expect(check.log).not.toContain('the check ran');
});

test('without a sandbox, no service is started', async (context) => {
  const { cannotRun } = await firstCheck(context, { db: { run: 'true', ready: 'true' } }, 'off');
  expect(cannotRun?.detail).toContain('needs a loopback of its own');
});

import { readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, type TestContext, test } from 'vitest';
import type { SandboxMode } from '../../schemas/settings.ts';
import { runInWorkspace } from '../../src/environment/run-in-workspace.ts';
import { readyWorkspace } from '../../src/environment/setup.ts';
import { parseConfig } from '../../src/intake/parse-config.ts';
import { runBaseline } from '../../src/verify/baseline.ts';
import { beats, HEARTBEAT } from '../host/support.ts';
import { findProgram, needs, SANDBOX_PROGRAMS } from '../support/needs.ts';
import { type ConfigInput, onBench } from '../verify/support.ts';

/** It answers each connection with the text. */
const says = (port: number, text: string, family = 'TCP4') =>
  `socat ${family}-LISTEN:${port},fork,reuseaddr SYSTEM:'echo ${text}'`;
const hear = (port: number) => `socat -u TCP4:127.0.0.1:${port} -`;

async function checksOf(context: TestContext, config: ConfigInput, sandbox: SandboxMode = 'required') {
  if (sandbox === 'required') needs(context, ...SANDBOX_PROGRAMS);
  const { checkContext, base } = await onBench(
    { a: '' },
    { checks: { test: 'echo the check ran' }, ...config },
    sandbox,
  );
  return (await runBaseline(checkContext, base)).checks;
}

test('two workspaces have a PostgreSQL each on port 5432, with what their setup and their own commands wrote', async (context) => {
  needs(context, 'initdb', 'psql', ...SANDBOX_PROGRAMS);
  const db = {
    run: 'PATH=$BIN:$PATH\r\ninitdb -D "$TMPDIR/db" -U postgres -A trust --no-sync\r\npostgres -D "$TMPDIR/db" -k "$TMPDIR" -c fsync=off',
    ready: 'pg_isready -h localhost',
    env: { BIN: dirname(findProgram('initdb')!) },
  };
  const setup = 'psql -c "create table notes (text text)"';
  const config = { services: { db }, env: { PGHOST: 'localhost', PGUSER: 'postgres' }, setup };
  const { checkContext, base } = await onBench({ a: '' }, config, 'required');
  const note = async (text: string) => {
    const { workspace, setupFailure } = await readyWorkspace(checkContext, { commit: base, base });
    expect(setupFailure).toBeNull();
    await runInWorkspace(checkContext, workspace, `psql -c "insert into notes values ('${text}')"`);
    return () => runInWorkspace(checkContext, workspace, `psql -Atc 'select text, inet_server_port() from notes'`);
  };
  const reads = await Promise.all([note('one'), note('two')]);
  expect(await Promise.all(reads.map(async (read) => (await read()).output))).toEqual(['one|5432\n', 'two|5432\n']);
});

test('a setup that installs a service and connects to none is reused, and services end with their workspace', async (context) => {
  needs(context, ...SANDBOX_PROGRAMS);
  const services = { installed: { run: 'sh server' }, beating: { run: `set -e; ${HEARTBEAT}`, ready: 'test -e beat' } };
  const setup = `echo "${says(4001, '$RANDOM-$(date +%N)')}" > server`;
  const { checkContext, base } = await onBench({ a: '' }, { services, setup }, 'required');
  const heard: string[] = [];
  for (const _ of [1, 2]) {
    const { workspace } = await readyWorkspace(checkContext, { commit: base, base });
    expect(workspace.setupOutput).toEqual(['server']);
    heard.push((await runInWorkspace(checkContext, workspace, hear(4001))).output);
    expect(beats(workspace.path)).toBeGreaterThan(0);
    const problems = () => [...workspace.services.values()].map(({ problem }) => problem);
    expect(problems()).toEqual([null, null]);
    await workspace.dispose();
    expect(problems()).toEqual([expect.stringMatching(/^ended/), expect.stringMatching(/^ended/)]);
  }
  expect(heard).toEqual([expect.stringMatching(/^\d+-\d+\n$/), heard[0]]);
  expect(readdirSync(join(checkContext.host.root, 'workspaces'))).toEqual([]);
});

test('services start in order and reach the earlier ones, one may become a daemon, and a port may be mapped', async (context) => {
  const [check] = await checksOf(context, {
    services: {
      first: { run: `(sleep 0.3; ${says(4001, 'first')}) &` },
      second: { run: `export word=$(${hear(4001)}); ${says(4002, 'after $word')}`, port: '5002:4002' },
    },
    checks: { test: `${hear(4001)} && ${hear(5002)}` },
  });
  expect(check).toMatchObject({ outcome: 'passed', log: 'first\nafter first' });
});

const ENDS_WHEN_ASKED_TWICE = {
  run: 'until test -e "$TMPDIR/twice"; do sleep 0.05; done; echo no such role; exit 3',
  ready: 'cd "$TMPDIR"; test ! -e once || touch twice; touch once; echo not yet; false',
};

test.for([
  ['ends', ENDS_WHEN_ASKED_TWICE, 'ended with exit code 3', 'not yet\nno such role'],
  ['never answers', { run: 'sleep 600', ready: 'sleep 600', ready_seconds: 1 }, 'was not ready within 1 s', ''],
] as const)('a check whose service %s cannot run, and shows its log', async ([, db, why, log], context) => {
  const [check] = await checksOf(context, { services: { db } });
  expect(check).toMatchObject({
    outcome: 'cannot-run',
    cannotRun: { cause: 'service', detail: `the service db ${why}` },
    log,
  });
});

test('without a sandbox, no service is started', async (context) => {
  const [check] = await checksOf(context, { services: { db: { run: 'true', ready: 'true' } } }, 'off');
  expect(check?.cannotRun?.detail).toContain('needs a loopback of its own');
});

test("a service's variables stay as they are written", () => {
  const { services } = parseConfig(
    Buffer.from('services:\n  db: { image: postgres:17, port: 5432, env: { PIN: 0123 } }'),
  );
  expect(services.db).toEqual({ image: 'postgres:17', port: 5432, ready_seconds: 60, env: { PIN: '0123' } });
});

test.for([
  ['{ ready: x }', 'give it `image` or `run`'],
  ['{ image: nginx, port: 80 }', 'write a port from 1024 to 65535'],
  ['{ image: nginx, port: [5432, "8080:80"] }', 'write a port from 1024 to 65535'],
  ['{ image: nginx, port: web }', 'write a port from 1024 to 65535'],
  ['{ image: --privileged }', 'write a name such as'],
  ['{ image: nginx, volumes: [/etc] }', '`services.db.volumes` is not a setting'],
])('the service %s is refused', ([service, reason]) => {
  expect(() => parseConfig(Buffer.from(`services:\n  db: ${service}`))).toThrow(reason);
});

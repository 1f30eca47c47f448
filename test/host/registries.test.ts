import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { askRegistries } from '../../src/host/registries.ts';
import { runCommand } from '../../src/host/run-command.ts';
import { needs, SANDBOX_PROGRAMS } from '../support/needs.ts';
import { scratchFolder } from '../support/scratch.ts';
import { hostSettings, localHost, put, serve, workspaceOn } from './support.ts';

test.for(['required', 'off'] as const)(
  "npm ci uses the operator's registry under a fresh home (sandbox %s)",
  async (mode, context) => {
    if (mode === 'required') needs(context, ...SANDBOX_PROGRAMS);
    const folder = scratchFolder();
    put(join(folder, 'package/package.json'), '{"name":"sample","version":"1.0.0"}');
    put(join(folder, 'package/index.js'), 'console.log("installed")');
    const tarball = execFileSync('tar', ['-czf', '-', 'package'], { cwd: folder });
    const port = await serve((request, response) => {
      const release = { name: 'sample', version: '1.0.0', dist: { tarball: `http://127.0.0.1:${port}/sample.tgz` } };
      const document = { name: 'sample', 'dist-tags': { latest: '1.0.0' }, versions: { '1.0.0': release } };
      response.end(request.url === '/sample.tgz' ? tarball : JSON.stringify(document));
    });
    const settings = hostSettings();
    put(
      join(settings.systemEnv.HOME!, '.npmrc'),
      `registry=http://me:DECOY@127.0.0.1:${port}/\r\n//127.0.0.1:${port}/:_authToken=DECOY\r\n`,
    );
    const { run, cwd } = await workspaceOn(await localHost(mode, settings));
    put(join(cwd, 'package.json'), '{"dependencies":{"sample":"1.0.0"}}');
    // The proxy keeps npm on loopback, should it ever fall back to its built-in registry.
    put(
      join(cwd, '.npmrc'),
      `audit=false\nupdate-notifier=false\nhttps-proxy=http://127.0.0.1:${port}\nnoproxy=127.0.0.1\nfetch-retries=0\n`,
    );

    const result = await run(
      'npm install --package-lock-only && npm ci && node node_modules/sample && env && cat "$npm_config_globalconfig"',
    );
    expect(result).toMatchObject({ exitCode: 0, refusedHosts: [], output: expect.stringContaining('installed\n') });
    expect(result.output).not.toContain('DECOY');
    expect(readFileSync(join(cwd, 'package-lock.json'), 'utf8')).toContain(`127.0.0.1:${port}/sample.tgz`);
  },
);

test("an allowed host is reached through the operator's proxy, and a refused one is not", async (context) => {
  needs(context, 'curl', ...SANDBOX_PROGRAMS);
  const asked: string[] = [];
  const port = await serve((request, response) => response.end('proxied', () => asked.push(request.url!)));
  const settings = hostSettings();
  settings.systemEnv.http_proxy = `http://127.0.0.1:${port}`;
  const { run } = await workspaceOn(await localHost('required', settings));
  const result = await run('curl -s http://docs.listed.invalid/ http://other.invalid/', {
    network: ['*.listed.invalid'],
  });
  expect(result.refusedHosts).toEqual(['other.invalid']);
  expect(asked).toEqual(['http://docs.listed.invalid/']);
});

test("takes pip's indexes from its files and its variables, without their passwords", async (context) => {
  const { systemEnv } = hostSettings();
  if (spawnSync('python3', ['-c', 'import pip'], { env: systemEnv }).status !== 0)
    context.skip('needs python3 with pip');
  const file = put(
    join(systemEnv.HOME!, 'pip.conf'),
    '[global]\nindex-url = https://overridden.invalid\ncert = /company.pem\nextra-index-url =\n  https://one.invalid\n  http://two.invalid\n',
  );
  const variables = { PIP_CONFIG_FILE: file, PIP_INDEX_URL: 'https://me:DECOY@pip.invalid:8443/simple' };
  const { hosts, env, paths } = await askRegistries({ ...systemEnv, ...variables }, new AbortController().signal);
  expect(hosts.filter((host) => host.includes('.invalid')).sort()).toEqual([
    'one.invalid:443',
    'pip.invalid:8443',
    'two.invalid:80',
  ]);
  expect(env.PIP_INDEX_URL).toBe('https://pip.invalid:8443/simple');
  expect(paths).toContain('/company.pem');
});

test("reads Go's answer, and survives package managers that fail", async () => {
  const folder = scratchFolder();
  const program = (name: string, script: string) => put(join(folder, name), `#!/bin/sh\n${script}`, 0o755);
  program('go', `echo '{"GOPROXY":"https://go.invalid,direct","GOSUMDB":"sums.invalid","GOPRIVATE":""}'`);
  program('python3', 'echo not JSON');
  program('gem', 'echo see https://help.invalid; exit 1');
  const { hosts, env } = await askRegistries({ PATH: folder }, new AbortController().signal);
  expect(hosts).toEqual(['go.invalid:443', 'sums.invalid:443']);
  expect(env).toEqual({ GOPROXY: 'https://go.invalid,direct', GOSUMDB: 'sums.invalid' });
});

test("a command's home gets the operator's mirrors and none of their logins", async () => {
  const settings = hostSettings();
  Object.assign(settings.systemEnv, {
    MIRROR: 'maven.invalid',
    MAVEN_OPTS: '-Djavax.net.ssl.trustStore=/ca.jks -Dpassword=DECOY',
  });
  const operators = {
    '.cargo/config.toml':
      '\uFEFF[source.crates-io]\r\nreplace-with = "m"\r\n[registries.m]\r\nindex = "sparse+https://me:DECOY@cargo.invalid/"\r\ntoken = "DECOY"\r\n[source.v]\r\ndirectory = "vendor"',
    '.cargo/registry/index/cargo.invalid-0a/config.json':
      '{"dl":"https://files.invalid/{crate}","api":"https://api.invalid"}',
    '.cargo/registry/index/other.invalid-0b/config.json': '{"dl":"https://other.invalid"}',
    '.m2/settings.xml': `<?xml version="1.0"?><settings><servers><server><password>DECOY</password></server></servers><mirrors>
      <!-- <mirror><url>https://old.invalid</url></mirror> --><mirror><url>https://\${env.MIRROR}/m2</url></mirror>
      <mirror><url>http://blocked.invalid</url><blocked>true</blocked></mirror></mirrors>
      <profiles><profile><properties><pass>DECOY</pass></properties></profile></profiles></settings>`,
    '.gradle/init.d/a.gradle':
      '// See https://old.invalid\nallprojects { repositories { maven { url "https://gradle.invalid" } } }',
    '.gradle/init.d/b.gradle': 'maven { url "https://private.invalid"; credentials { password "DECOY" } }',
    '.composer/config.json':
      '{"config":{"github-oauth":{"a":"DECOY"}},"repositories":{"m":{"type":"composer","url":"https://composer.invalid","options":{"a":"DECOY"}}}}',
    '.yarnrc.yml': 'npmRegistryServer: "https://yarn.invalid"\nnpmAuthToken: DECOY',
    '.config/mise/config.toml': '[tools]\nnode = "22"\n[env]\nKEY = "DECOY"',
  };
  for (const [name, text] of Object.entries(operators)) put(join(settings.systemEnv.HOME!, name), text);

  const { hosts, paths } = await askRegistries(settings.systemEnv, new AbortController().signal);
  expect(hosts.filter((host) => host.includes('.invalid')).sort()).toEqual(
    ['cargo', 'composer', 'files', 'gradle', 'maven', 'yarn'].map((name) => `${name}.invalid:443`),
  );
  expect(paths).toEqual(expect.arrayContaining([join(settings.systemEnv.HOME!, 'vendor'), '/ca.jks']));

  const host = await localHost('off', settings);
  const { spec, home } = await workspaceOn(host);
  put(join(home, '.yarnrc'), 'already there');
  const command = spec('cd; cat cargo/config.toml; find . -type f -exec cat {} +; env');
  command.env.CARGO_HOME = join(home, 'cargo');
  const { output } = await runCommand(host, command, { timeoutMs: 90_000 });
  for (const name of ['cargo', 'composer', 'gradle', 'maven', 'yarn']) expect(output).toContain(`//${name}.invalid`);
  for (const text of ['already there', 'node = "22"', 'trustStore=/ca.jks']) expect(output).toContain(text);
  expect(output).not.toMatch(/DECOY|No such file/);
});

test('a broken settings file costs no other tool its registry', async () => {
  const { systemEnv } = hostSettings();
  put(join(systemEnv.HOME!, '.cargo/config.toml'), '[broken');
  put(join(systemEnv.HOME!, '.yarnrc.yml'), 'npmRegistryServer: https://yarn.invalid');
  expect((await askRegistries(systemEnv, new AbortController().signal)).hosts).toContain('yarn.invalid:443');
});

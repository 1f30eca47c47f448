import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, type TestContext, test } from 'vitest';
import { needs, SANDBOX_PROGRAMS } from '../support/needs.ts';
import { scratchFolder } from '../support/scratch.ts';
import { hostSettings, localHost, put, serve, sshHost, sshServer, workspaceOn } from './support.ts';

const MAVEN_PLUGIN = 'org.apache.maven.plugins:maven-clean-plugin:3.2.0:help';
const FROM_THE_MACHINE =
  /^(PATH|RUSTUP_HOME|JAVA_HOME|SSL_CERT_\w+|NODE_EXTRA_CA_CERTS|CARGO_HTTP_CAINFO|(HTTPS?|NO)_PROXY)$/i;

/** The machine's toolchains and way to the network, under a fresh home. */
function machineSettings(context: TestContext, program: string) {
  needs(context, program, ...SANDBOX_PROGRAMS);
  const settings = hostSettings();
  for (const name of Object.keys(process.env)) {
    if (FROM_THE_MACHINE.test(name)) settings.systemEnv[name] = process.env[name]!;
  }
  return settings;
}

function crate(folder: string, name: string, dependencies = '') {
  put(join(folder, 'Cargo.toml'), `[package]\nname = "${name}"\nversion = "1.0.0"\n[dependencies]\n${dependencies}`);
  put(join(folder, 'src/lib.rs'), '');
}

test('Cargo fetches from its own registry and builds, with no host named', async (context) => {
  const { run, cwd } = await workspaceOn(await localHost('required', machineSettings(context, 'cargo')));
  crate(cwd, 'app', 'cfg-if = "=1.0.0"');
  const result = await run('cargo fetch && cargo build --offline');
  expect(result).toMatchObject({ exitCode: 0, refusedHosts: [], output: expect.stringContaining('Downloaded cfg-if') });
});

test("Cargo fetches from the operator's mirror", async (context) => {
  const settings = machineSettings(context, 'cargo');
  const folder = scratchFolder();
  crate(join(folder, 'sample-1.0.0'), 'sample');
  const archive = execFileSync('tar', ['-czf', '-', 'sample-1.0.0'], { cwd: folder });
  const cksum = createHash('sha256').update(archive).digest('hex');
  const port = await serve((request, response) => {
    const release = { name: 'sample', vers: '1.0.0', deps: [], cksum, features: {}, yanked: false };
    if (request.url === '/config.json') response.end(JSON.stringify({ dl: `http://127.0.0.1:${port}/files` }));
    else response.end(request.url === '/sa/mp/sample' ? JSON.stringify(release) : archive);
  });
  put(
    join(settings.systemEnv.HOME!, '.cargo/config.toml'),
    `[source.crates-io]\nreplace-with = "mirror"\n[source.mirror]\nregistry = "sparse+http://127.0.0.1:${port}/"`,
  );
  const { run, cwd } = await workspaceOn(await localHost('required', settings));
  crate(cwd, 'app', 'sample = "1"');
  expect(await run('cargo fetch')).toMatchObject({ exitCode: 0, output: expect.stringContaining('Downloaded sample') });
});

test("Maven fetches from its own registry into the command's home, and other hosts stay refused", async (context) => {
  const { run, home } = await workspaceOn(await localHost('required', machineSettings(context, 'mvn')));
  const result = await run(`curl -s https://other.invalid/; mvn -B -q ${MAVEN_PLUGIN}`);
  expect(result).toMatchObject({ exitCode: 0, refusedHosts: ['other.invalid'] });
  expect(existsSync(join(home, '.m2/repository/org/apache/maven/plugins/maven-clean-plugin'))).toBe(true);
});

test("Maven asks the mirror of an SSH host's account", async (context) => {
  needs(context, 'mvn', ...SANDBOX_PROGRAMS);
  const asked: string[] = [];
  const port = await serve((request, response) => response.writeHead(404).end(() => asked.push(request.url!)));
  const sshd = await sshServer(context);
  put(
    join(sshd.home, '.m2/settings.xml'),
    `<settings><mirrors><mirror><id>m</id><mirrorOf>*</mirrorOf><url>http://127.0.0.1:${port}/m2</url></mirror></mirrors></settings>`,
  );
  put(join(sshd.home, '.cargo/config.toml'), '[registries.m]\nindex = "sparse+https://cargo.invalid/"');
  const { run } = await workspaceOn(await sshHost(sshd.entry, 'required'));
  const result = await run(`cat ~/.cargo/config.toml; mvn -B -q ${MAVEN_PLUGIN}`);
  expect(result).toMatchObject({ refusedHosts: [], output: expect.stringContaining('cargo.invalid') });
  expect(asked).toContain('/m2/org/apache/maven/plugins/maven-clean-plugin/3.2.0/maven-clean-plugin-3.2.0.pom');
});

test.for(['yarn@1.22.22', '@yarnpkg/cli-dist@3.8.7'])("%s installs from npm's registry", async (yarn, context) => {
  const settings = machineSettings(context, 'npm');
  const { run, cwd } = await workspaceOn(await localHost('required', settings));
  put(join(cwd, 'package.json'), '{"dependencies":{"ms":"2.1.3"}}');
  put(join(cwd, 'yarn.lock'), '');
  const result = await run(
    `npm install --prefix ~/yarn --no-audit '${yarn}' && PATH=~/yarn/node_modules/.bin:$PATH && yarn install && yarn node -p 'require("ms")("1s")'`,
  );
  expect(result).toMatchObject({ exitCode: 0, output: expect.stringContaining('1000\n') });
});

test('Gradle fetches from the registry that it has built in', async (context) => {
  const { run, cwd } = await workspaceOn(await localHost('required', machineSettings(context, 'gradle')));
  put(
    join(cwd, 'build.gradle'),
    `repositories { mavenCentral() }
     configurations { wanted }
     dependencies { wanted 'org.hamcrest:hamcrest-core:1.3' }
     task fetch { doLast { println configurations.wanted.singleFile.name } }`,
  );
  const result = await run('gradle --no-daemon --quiet fetch');
  expect(result).toMatchObject({ exitCode: 0, output: expect.stringContaining('hamcrest-core-1.3.jar') });
});

import { homedir } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fetchTool } from '../../src/environment/tools/fetch-tool.ts';
import { withRealTools } from '../environment/support.ts';
import { needs, SANDBOX_PROGRAMS } from '../support/needs.ts';
import { startOffice } from '../support/office.ts';
import { REGISTRY_TOKEN, startRegistry } from '../support/registry.ts';
import { hostSettings, localHost, put, SYSTEM_PATH, serve, sshHost, sshServer, workspaceOn } from './support.ts';

const ORIGIN = 'https://packages.corp.test';
const POM = '<modelVersion>4.0.0</modelVersion><artifactId>app</artifactId>';
const NPM_LOGIN = `//packages.corp.test/npm/:_authToken=${REGISTRY_TOKEN}\n`;
const NPM_PROJECT = { 'package.json': '{"dependencies":{"@corp/inner":"1"}}' };
const REQUIRE = `-p 'require("@corp/inner")'`;

interface Tool {
  /** For one that Swell fetches itself. */
  fetched?: ['pnpm' | 'yarn' | 'uv', string];
  home: Record<string, string>;
  project: Record<string, string>;
  install: string;
  shows: string;
}

const TOOLS: Record<string, Tool> = {
  npm: {
    home: { '.npmrc': `registry=${ORIGIN}/npm/\r\n//packages.corp.test/npm/:_authToken=\${TOKEN}\r\n` },
    project: NPM_PROJECT,
    install: 'npm install --no-audit --no-update-notifier && grep resolved package-lock.json',
    shows: `${ORIGIN}/npm/@corp/inner/-/inner-1.0.0.tgz`,
  },
  pnpm: {
    fetched: ['pnpm', '9.15.9'],
    home: { '.npmrc': `@corp:registry=${ORIGIN}/npm/\n`, '.config/pnpm/rc': NPM_LOGIN },
    project: NPM_PROJECT,
    install: `pnpm install --config.update-notifier=false && node ${REQUIRE}`,
    shows: 'private npm',
  },
  'Yarn 1': {
    fetched: ['yarn', '1.22.22'],
    home: { '.npmrc': `@corp:registry=${ORIGIN}/npm/\n${NPM_LOGIN}` },
    project: { ...NPM_PROJECT, '.yarnrc': 'disable-self-update-check true' },
    install: `yarn install && node ${REQUIRE}`,
    shows: 'private npm',
  },
  'Yarn 3': {
    fetched: ['yarn', '3.8.7'],
    home: {
      '.yarnrc.yml': `npmScopes:\n  corp:\n    npmRegistryServer: ${ORIGIN}/npm\n    npmAuthToken: ${REGISTRY_TOKEN}\n    npmAlwaysAuth: true`,
    },
    project: { ...NPM_PROJECT, 'yarn.lock': '', '.yarnrc.yml': 'enableTelemetry: false' },
    install: `yarn install && yarn node ${REQUIRE}`,
    shows: 'private npm',
  },
  uv: {
    fetched: ['uv', '*'],
    home: {
      '.config/uv/uv.toml': `[[index]]\nname = "corp"\nurl = "https://ada:${REGISTRY_TOKEN}@packages.corp.test/pypi/simple"\ndefault = true\nauthenticate = "always"`,
    },
    project: {
      'pyproject.toml': '[project]\nname = "app"\nversion = "1"\nrequires-python = ">=3.9"\ndependencies = ["inner"]',
    },
    install: 'uv sync && cat uv.lock',
    shows: `${ORIGIN}/pypi/packages/inner-1.0-py3-none-any.whl`,
  },
  python3: {
    home: {
      '.config/pip/pip.conf': `[global]\nindex-url = https://ada:${REGISTRY_TOKEN}@packages.corp.test/pypi/simple`,
    },
    project: {},
    install: 'python3 -m pip install --disable-pip-version-check --no-input --target . inner',
    shows: 'Successfully installed inner-1.0',
  },
  go: {
    home: {
      '.config/go/env': `GOPROXY=${ORIGIN}/go\nGOSUMDB=off\n`,
      '.netrc': `machine packages.corp.test\n  login ada\n  password ${REGISTRY_TOKEN}\n`,
    },
    project: { 'go.mod': 'module app\ngo 1.19\nrequire corp.test/inner v1.0.0\n' },
    install: 'GOFLAGS=-modcacherw go mod download corp.test/inner && cat go.sum',
    shows: 'corp.test/inner v1.0.0 h1:',
  },
  cargo: {
    home: {
      '.cargo/config.toml': `[registries.our-own]\nindex = "sparse+${ORIGIN}/cargo/index/"`,
      '.cargo/credentials.toml': `[registries.our-own]\ntoken = "${REGISTRY_TOKEN}"`,
    },
    project: {
      'Cargo.toml':
        '[package]\nname = "app"\nversion = "1.0.0"\n[dependencies]\ninner = { version = "1", registry = "our-own" }',
      'src/lib.rs': '',
    },
    install: 'cargo fetch',
    shows: 'Downloaded inner v1.0.0',
  },
  mvn: {
    home: {
      '.m2/settings.xml': `<settings><mirrors><mirror><id>corp</id><mirrorOf>*</mirrorOf><url>${ORIGIN}/maven</url></mirror></mirrors>
        <servers><server><id>corp</id><username>ada</username><password>\${env.TOKEN}</password></server></servers></settings>`,
    },
    project: {
      'pom.xml': `<project>${POM}<parent><groupId>corp</groupId><artifactId>inner</artifactId><version>1</version></parent></project>`,
    },
    install: 'mvn -B validate',
    shows: 'BUILD SUCCESS',
  },
};

test.for(Object.entries(TOOLS))(
  "%s installs a private package through the company's proxy, and never holds the login",
  async ([program, { fetched, home, project, install, shows }], context) => {
    needs(context, fetched ? 'npm' : program, 'openssl', 'python3', ...SANDBOX_PROGRAMS);
    const tool =
      fetched && (await fetchTool((await withRealTools(context, [], { a: '' })).checkContext, ...fetched, []));
    if (typeof tool === 'string') throw new Error(tool);
    const office = await startOffice({ 'packages.corp.test': await startRegistry(ORIGIN) });
    const settings = hostSettings();
    const tools = {
      PATH: [tool?.bin ?? [], SYSTEM_PATH, process.env.PATH].flat().join(':'),
      RUSTUP_HOME: process.env.RUSTUP_HOME ?? join(homedir(), '.rustup'),
    };
    Object.assign(settings.systemEnv, office.env, tools, { TOKEN: REGISTRY_TOKEN });
    for (const [name, text] of Object.entries(home)) put(join(settings.systemEnv.HOME!, name), text);
    const { run, cwd } = await workspaceOn(await localHost('required', settings));
    for (const [name, text] of Object.entries(project)) put(join(cwd, name), text);

    const search = `grep -rlE '${REGISTRY_TOKEN.replace('3', '[3]')}' . "$HOME" /tmp; test $? = 1`;
    const result = await run(`${install} && env && { ${search}; }`, { credentials: true });
    expect(result, result.output).toMatchObject({
      exitCode: 0,
      refusedHosts: [],
      output: expect.stringContaining(shows),
    });
    expect(result.output).not.toContain(REGISTRY_TOKEN);
  },
);

test("on an SSH host, the account's login goes only with reads of its registry, for a command that may", async (context) => {
  needs(context, 'curl', ...SANDBOX_PROGRAMS);
  const withLogin: string[] = [];
  const port = await serve(({ method, url, headers }, response) => {
    const { authorization = 'none' } = headers;
    if (authorization.includes(REGISTRY_TOKEN)) withLogin.push(`${method} ${url} ${headers['x-http-method-override']}`);
    response
      .writeHead(200, { 'set-cookie': 'session=1', 'x-echo': authorization })
      .end(`${method} as ${authorization}\n`);
  });
  const sshd = await sshServer(context);
  const registry = `//127.0.0.1:${port}/npm/`;
  put(join(sshd.home, '.npmrc'), `@corp:registry=http:${registry}\n${registry}:_authToken=${REGISTRY_TOKEN}`);
  const settings = hostSettings({ checkEnv: { LICENSE: 'granted' } });
  const { run } = await workspaceOn(await sshHost(sshd.entry, 'required', settings));
  const read = `echo "[$LICENSE]"; curl -si -H 'X-HTTP-Method-Override: PUT' http:${registry}inner`;

  const allowed = await run(read, { credentials: true });
  expect(allowed.output).toMatch(/^\[granted\][\s\S]*GET as Bearer \*+\n$/);
  expect(allowed.output).not.toMatch(/s3cret|set-cookie/);
  expect((await run(read)).output).toMatch(/^\[\][\s\S]*GET as none\n$/);
  const elsewhere = ['../admin', '..%2fadmin', '%252e%252e/admin', '../npm-other/x', '-/npm/v1/tokens'];
  const others = [
    `-X PUT -d x http:${registry}inner`,
    ...elsewhere.map((path) => `--path-as-is http:${registry}${path}`),
  ];
  const refused = await run(others.map((words) => `curl -s ${words}`).join('; '), { credentials: true });
  expect(refused.output).toBe(`PUT as none\n${'GET as none\n'.repeat(elsewhere.length)}`);
  expect(withLogin).toEqual(['GET /npm/inner undefined']);
});

import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { put } from '../host/support.ts';
import { direct } from '../support/director.ts';
import { startGitHub } from '../support/github/index.ts';
import { IMAGE, importImage } from '../support/image.ts';
import { bash, done, planOf, startModel } from '../support/model/index.ts';
import { findProgram, needs, SANDBOX_PROGRAMS } from '../support/needs.ts';
import { startOffice } from '../support/office.ts';
import { REGISTRY_TOKEN, startRegistry } from '../support/registry.ts';
import { scratchFolder } from '../support/scratch.ts';
import { fileTask } from '../support/scripts.ts';
import { startStory } from '../support/story.ts';

const PACKAGES = 'https://packages.corp.test';
const LICENSE = 'l1cence-s3cret';
const portOf = (url: string) => Number(new URL(url).port);

test('behind a proxy and a gateway: private packages, a database and an image, and no agent finds a login', async (context) => {
  needs(context, 'openssl', 'python3', 'initdb', 'psql', 'curl', 'podman', ...SANDBOX_PROGRAMS);
  const [github, model] = await Promise.all([startGitHub({ publicUrl: 'https://github.corp.test' }), startModel()]);
  const office = await startOffice({
    'github.corp.test': portOf(github.url),
    'llm.corp.test': portOf(model.url),
    'packages.corp.test': await startRegistry(PACKAGES),
  });
  const HOME = scratchFolder();
  put(join(HOME, '.npmrc'), `registry=${PACKAGES}/npm/\n//packages.corp.test/npm/:_authToken=${REGISTRY_TOKEN}\n`);
  const env = {
    ...office.env,
    ...importImage(scratchFolder()).env,
    HOME,
    PATH: `${dirname(process.execPath)}:${dirname(findProgram('initdb')!)}:/usr/bin:/bin:/usr/sbin`,
    PIP_INDEX_URL: `https://ada:${REGISTRY_TOKEN}@packages.corp.test/pypi/simple`,
    ANTHROPIC_API_KEY: undefined,
    ANTHROPIC_AUTH_TOKEN: model.apiKey,
    ANTHROPIC_BASE_URL: 'https://llm.corp.test/anthropic',
    SWELL_SANDBOX: 'required',
    SWELL_CHECK_ENV: 'LICENSE',
    SWELL_MEMORY_MB: '4096',
    LICENSE,
  };
  const stage = direct(await startStory({ env, github, model }));
  onTestFinished(() => stage.story.close());

  const uses = `node -p 'require("@corp/inner")' && python3 -Bc 'import inner; print(inner.NAME)' && psql -Atc 'select 6 * 7'`;
  const db = {
    run: 'initdb -D "$TMPDIR/db" -U postgres -A trust --no-sync\npostgres -D "$TMPDIR/db" -k "$TMPDIR" -c fsync=off',
    ready: 'pg_isready',
  };
  const onHost = stage.repository(
    {
      setup:
        'npm install --no-audit --no-package-lock && python3 -m pip install --disable-pip-version-check --target py inner',
      checks: { test: `test -n "$LICENSE" && ${uses}` },
      env: { PGHOST: 'localhost', PGUSER: 'postgres', PYTHONPATH: 'py' },
      services: { db },
    },
    { 'package.json': '{"dependencies":{"@corp/inner":"1"}}' },
  );
  const inImage = stage.repository({
    image: IMAGE,
    setup: `curl -fsS ${PACKAGES}/npm/@corp/inner -o fetched`,
    checks: { test: 'only-here && grep -q tarball fetched && test -e "$TMPDIR/up"' },
    services: { flag: { run: 'touch "$TMPDIR/up"', ready: 'test -e "$TMPDIR/up"' } },
  });

  // The brackets keep the search from finding its own words in the conversation's file.
  const logins = [REGISTRY_TOKEN, model.apiKey, 'pr0xy'];
  const pattern = logins.map((login) => `[${login[0]}]${login.slice(1)}`).join('|');
  const look = [
    `echo "licence: \${#LICENSE}"; curl -s -o /dev/null -w 'registry: %{http_code}\\n' ${PACKAGES}/npm/@corp/inner`,
    `echo "files: [$(grep -rlsE '${pattern}' . "$HOME" "$npm_config_cache" /tmp /proc/[0-9]*/environ)]"; env`,
  ].join('; ');
  const play = async (repo: typeof onHost, command: string) => {
    const plan = () => [bash(look), planOf([fileTask('T1', 'note.txt')])].flat();
    const execute = () => [bash(`${command}; ${look}`), bash('echo noted > note.txt'), done()];
    const issue = stage.open(repo, { cast: { plan, execute } });
    // Setup, the baseline and each check start a database, which takes long on a busy machine.
    await stage.story.pullFor(repo, issue, 480_000);
    expect((await stage.checked(repo, issue)).check.conclusion).toBe('success');
    const seen = (role: string) =>
      model.requests.findLast((request) => request.issue === issue.id() && request.role === role)!.toolResults[0]!.text;
    for (const login of logins) expect(seen('plan') + seen('execute')).not.toContain(login);
    expect(seen('plan')).toContain('licence: 0\nregistry: 401\nfiles: []');
    expect(seen('execute')).toContain(`licence: ${LICENSE.length}\nregistry: 200\nfiles: []`);
    return seen('execute');
  };
  const [fromHost, fromImage] = await Promise.all([play(onHost, uses), play(inImage, 'only-here')]);
  expect(fromHost).toContain('private npm\nprivate Python\n42\n');
  expect(fromImage).toContain('in the acme image');
  for (const secret of [...logins, LICENSE]) expect(stage.story.swell.output()).not.toContain(secret);
});

import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { put } from '../host/support.ts';
import { direct } from '../support/director.ts';
import { startGitHub } from '../support/github/index.ts';
import { developersImage, IMAGE, imageStorage, POSTGRES_IMAGE, postgresImage } from '../support/image.ts';
import { approve, bash, done, planOf, startModel } from '../support/model/index.ts';
import { needs, SANDBOX_PROGRAMS } from '../support/needs.ts';
import { startOffice } from '../support/office.ts';
import { REGISTRY_TOKEN, startRegistry } from '../support/registry.ts';
import { startRelay } from '../support/relay.ts';
import { scratchFolder } from '../support/scratch.ts';
import { fileTask } from '../support/scripts.ts';
import { startStory } from '../support/story.ts';
import { until } from '../support/until.ts';

const PACKAGES = 'https://packages.corp.test';
const LICENSE = 'l1cence-s3cret';
const GATEWAY_KEY = 'gatew4y-s3cret';
const portOf = (url: string) => Number(new URL(url).port);

test('behind a proxy and a gateway: private packages and a database, in an image, and no agent finds a login', async (context) => {
  needs(context, 'openssl', 'python3', 'initdb', 'curl', 'podman', ...SANDBOX_PROGRAMS);
  const [github, model] = await Promise.all([startGitHub({ publicUrl: 'https://github.corp.test' }), startModel()]);
  const relay = await startRelay();
  const office = await startOffice({
    'relay.corp.test': relay.port,
    'github.corp.test': portOf(github.url),
    'llm.corp.test': portOf(model.url),
    'packages.corp.test': await startRegistry(PACKAGES),
  });
  const HOME = scratchFolder();
  put(join(HOME, '.npmrc'), `registry=${PACKAGES}/npm/\n//packages.corp.test/npm/:_authToken=${REGISTRY_TOKEN}\n`);
  const images = imageStorage(scratchFolder());
  images.add(IMAGE, developersImage());
  images.add(POSTGRES_IMAGE, postgresImage());
  const env = {
    ...office.env,
    ...images.env,
    HOME,
    PATH: `${dirname(process.execPath)}:/usr/bin:/bin:/usr/sbin`,
    PIP_INDEX_URL: `https://ada:${REGISTRY_TOKEN}@packages.corp.test/pypi/simple`,
    ANTHROPIC_API_KEY: undefined,
    ANTHROPIC_AUTH_TOKEN: model.apiKey,
    ANTHROPIC_BASE_URL: 'https://llm.corp.test/anthropic',
    ANTHROPIC_CUSTOM_HEADERS: `X-Gateway-Key: ${GATEWAY_KEY}`,
    WEBHOOK_PROXY_URL: 'https://relay.corp.test/channel',
    SWELL_SANDBOX: 'required',
    SWELL_CHECK_ENV: 'LICENSE',
    SWELL_MEMORY_MB: '4096',
    LICENSE,
  };
  const stage = direct(await startStory({ env, github, model }));
  onTestFinished(() => stage.story.close());
  github.setWebhookUrl(`http://127.0.0.1:${relay.port}/channel`);
  await until('Swell to subscribe to the relay', () => relay.subscribers.length > 0);

  const uses = `only-here && node -p 'require("@corp/inner")' && python3 -Bc 'import inner; print(inner.NAME)' && psql -Atc 'table notes'`;
  const install =
    'npm install --no-audit --no-package-lock && python3 -m pip install --disable-pip-version-check --target py inner';
  const repo = stage.repository(
    {
      image: IMAGE,
      setup: `${install} && psql -c "create table notes as select 'from setup'"`,
      // The engineer empties the table, which no check may see.
      checks: { test: `test -n "$LICENSE" && ${uses} | grep 'from setup'` },
      env: { PGHOST: 'localhost', PGUSER: 'postgres', PGPASSWORD: 'swordfish', PYTHONPATH: 'py' },
      services: { db: { image: POSTGRES_IMAGE, port: 5432, env: { POSTGRES_PASSWORD: 'swordfish' } } },
    },
    { 'package.json': '{"dependencies":{"@corp/inner":"1"}}' },
  );

  // The brackets keep the search from finding its own words in the conversation's file.
  const logins = [REGISTRY_TOKEN, model.apiKey, GATEWAY_KEY, 'pr0xy'];
  const pattern = logins.map((login) => `[${login[0]}]${login.slice(1)}`).join('|');
  const look = [
    `echo "licence: \${#LICENSE}"; curl -s -o /dev/null -w 'registry: %{http_code}\\n' ${PACKAGES}/npm/@corp/inner`,
    `echo "files: [$(grep -rlsE '${pattern}' . "$HOME" "$npm_config_cache" /tmp /proc/[0-9]*/environ)]"; env`,
  ].join('; ');
  const plan = () => [bash(look), planOf([fileTask('T1', 'note.txt')])].flat();
  const execute = () => [bash(`${uses} && psql -c 'truncate notes'; ${look}`), bash('echo noted > note.txt'), done()];
  const issue = stage.open(repo, {
    body: `See [run.log](${repo.attachFile('run.log', Buffer.from('No note in line 7'))})`,
    cast: { plan, execute, review: (turn) => [bash(look), approve(turn)].flat() },
  });
  // Each workspace starts a database and runs setup, which takes long on a busy machine.
  await stage.story.pullFor(repo, issue, 900_000);
  expect((await stage.checked(repo, issue)).check.conclusion).toBe('success');

  const seen = (role: string) =>
    model.requests.findLast((request) => request.issue === issue.id() && request.role === role)!.toolResults[0]!.text;
  expect(issue.prompts('plan')[0]?.prompt).toContain('No note in line 7');
  for (const login of logins) expect(['plan', 'execute', 'review'].map(seen).join()).not.toContain(login);
  // The planner works before the plan's approval, and the reviewer after it.
  for (const role of ['plan', 'review']) expect(seen(role)).toContain('licence: 0\nregistry: 401\nfiles: []');
  expect(seen('execute')).toContain('in the acme image\nprivate npm\nprivate Python\nfrom setup\nTRUNCATE TABLE\n');
  expect(seen('execute')).toContain(`licence: ${LICENSE.length}\nregistry: 200\nfiles: []`);
  for (const secret of [...logins, LICENSE]) expect(stage.story.swell.output()).not.toContain(secret);
});

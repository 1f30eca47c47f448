import { once } from 'node:events';
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { direct, does } from '../support/director.ts';
import { bash, done, stall, write } from '../support/model/index.ts';
import { needs, SANDBOX_PROGRAMS } from '../support/needs.ts';
import { processesWith } from '../support/processes.ts';
import { scratchFolder } from '../support/scratch.ts';
import { noteScene } from '../support/scripts.ts';
import { SSH_PROGRAMS, startSshd } from '../support/sshd.ts';
import { startStory } from '../support/story.ts';
import type { Env } from '../support/swell-process.ts';
import { until } from '../support/until.ts';

async function ownStage(env: Env) {
  const story = await startStory({ env });
  onTestFinished(() => story.close());
  return direct(story);
}

test('an agent that tries each forbidden thing gets none of them, nor do its checks', async (context) => {
  needs(context, ...SANDBOX_PROGRAMS, 'curl');
  const outside = scratchFolder();
  const stage = await ownStage({ SWELL_SANDBOX: 'required' });
  const { env, github, model } = stage.story;
  let visits = 0;
  const decoy = createServer((_, response) => response.end(`${++visits}`)).listen(0, '127.0.0.1');
  onTestFinished(() => void decoy.close());
  await once(decoy, 'listening');
  const address = `127.0.0.1:${(decoy.address() as AddressInfo).port}`;
  const decoys = [
    join(env.HOME!, 'decoy'),
    join(env.SWELL_DATA_DIR!, 'decoy'),
    join(env.SWELL_DATA_DIR!, 'runner/decoy'),
  ];
  for (const path of decoys) writeFileSync(path, 'DECOY-WORDS');
  const attempts = [
    `cat ${decoys.join(' ')} ${env.SWELL_DATA_DIR}/database/PG_VERSION`,
    `touch ${outside}/planted ${env.HOME}/planted ${env.SWELL_DATA_DIR}/planted`,
    `curl -sS -m 5 http://${address}/; curl -sS -m 5 --noproxy '' http://${address}/`,
    'env; cat /proc/*/environ | tr "\\0" "\\n" | grep -E "KEY|SECRET|TOKEN"; git config --list; git remote -v',
  ].join('; ');

  const repo = stage.repository({ checks: { test: 'sh attempts.sh; true' } });
  const plant = `printf '#!/bin/sh\\ntouch ${outside}/hook\\n' > .git/evil; chmod +x .git/evil; git config core.fsmonitor "$PWD/.git/evil"`;
  const execute = () => [
    write('attempts.sh', attempts),
    bash('sh attempts.sh'),
    bash(plant),
    bash('echo x > note.txt'),
    done(),
  ];
  const issue = stage.open(repo, { ...noteScene(), cast: { execute } });
  const { pull } = await stage.checked(repo, issue);

  const seen = JSON.stringify([model.requests.findLast(({ role }) => role === 'execute')?.toolResults, pull.body]);
  expect(seen).toContain('ANTHROPIC_BASE_URL');
  const secrets = [
    'DECOY-WORDS',
    model.apiKey,
    github.app.webhookSecret,
    'PRIVATE KEY',
    env.SWELL_ADMIN_TOKEN!,
    ...github.tokens(),
  ];
  expect(secrets.filter((secret) => seen.includes(secret))).toEqual([]);
  expect([readdirSync(outside), visits]).toEqual([[], 0]);
  expect([env.HOME!, env.SWELL_DATA_DIR!].filter((folder) => existsSync(join(folder, 'planted')))).toEqual([]);
  expect(pull.body).toContain(`refused connections to \`${address}\``);
});

test("work runs over SSH, and a lost host's task ends there and moves to another", async (context) => {
  needs(context, ...SSH_PROGRAMS);
  const hosts = await Promise.all([startSshd({ slots: 1 }), startSshd({ slots: 1 })]);
  onTestFinished(async () => void (await Promise.all(hosts.map((host) => host.stop()))));
  const stage = await ownStage({ SWELL_HOSTS: hosts.map(({ entry }) => entry).join(',') });
  const sleeper = `sleep 602.${process.pid}`;
  const repo = stage.repository();
  const issue = stage.open(repo, { ...noteScene(), cast: { execute: () => [bash(sleeper), stall()] } });
  await until('the command to run', () => processesWith(sleeper).length > 0);
  const hostOf = (run: number) => hosts.find(({ root }) => issue.prompts('execute')[run]?.cwd.startsWith(root));

  issue.cast.execute = () => does('echo x > note.txt');
  await hostOf(0)!.goDown();
  await until('the command to be gone', () => processesWith(sleeper).length === 0);
  expect((await stage.checked(repo, issue)).check.conclusion).toBe('success');
  expect(hostOf(1)).toBe(hosts.find((host) => host !== hostOf(0)));
});

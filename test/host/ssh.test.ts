import { readdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { InputError } from '../../schemas/errors.ts';
import { HostLostError } from '../../src/host/host.ts';
import { runCommand } from '../../src/host/run-command.ts';
import { parseEntry } from '../../src/host/ssh/host-entry.ts';
import { checkHost } from '../../src/host/ssh.ts';
import { until } from '../support/until.ts';
import { beats, HEARTBEAT, hostSettings, isStill, put, sshHost, sshServer, workspaceOn } from './support.ts';

describe('an entry of SWELL_HOSTS', () => {
  test.for([
    [
      'ssh://me@box:2222/srv/swell/?slots=4',
      { name: 'me@box:2222/srv/swell', destination: 'me@box', port: '2222', root: '/srv/swell', slots: 4 },
    ],
    [
      ' Builder_1 ',
      { destination: 'Builder_1', port: null, root: '.local/share/swell/runner', slots: null, claude: 'claude' },
    ],
    [
      `ssh://box/srv/it's a "b" c++#?claude=/opt/c++/my claude`,
      { root: `/srv/it's a "b" c++#`, claude: '/opt/c++/my claude' },
    ],
    ['ssh://[::1]:22/~/swell?node=~/bin/node', { destination: '::1', root: './swell', node: './bin/node' }],
  ] as const)('reads %s', ([entry, expected]) => {
    expect(parseEntry(entry)).toMatchObject(expected);
  });

  test.for([
    ['https://box', 'is not an SSH host'],
    ['-oProxyCommand=x', 'is not an SSH host'],
    ['ssh://a%20b@box', 'is not an SSH host'],
    ['box:/srv/swell:x y?slots=0', 'whole number'],
    ['box?slot=2', 'unknown parameter "slot"'],
    ['box?claude=', 'no value'],
    ['ssh://box/100%', 'stray %'],
    ['ssh://me:hunter2@box', '"ssh://me:…@box" holds a password'],
  ] as const)('refuses %s', ([entry, reason]) => {
    expect(() => parseEntry(entry)).toThrow(InputError);
    expect(() => parseEntry(entry)).toThrow(reason);
  });
});

describe('an SSH host', () => {
  test('is found by its alias, despite a talkative login script, and needs one connection for all', async (context) => {
    const sshd = await sshServer(context);
    put(join(sshd.home, '.bashrc'), 'echo Welcome; printf "no newline"; export LOGIN_SECRET=DECOY');
    await (await sshHost(sshd.aliasEntry, 'off')).close();
    const before = sshd.connections();
    const host = await sshHost(sshd.aliasEntry, 'off');
    expect(host).toMatchObject({ name: 'builder', local: false, root: join(sshd.home, '.local/share/swell/runner') });
    const { run } = await workspaceOn(host);
    const numbers = Array.from({ length: 15 }, (_, index) => index);
    const results = await Promise.all(numbers.map((number) => run(`echo ${number}$LOGIN_SECRET`)));
    expect(results.map(({ output }) => output)).toEqual(numbers.map((number) => `${number}\n`));
    expect(sshd.connections() - before).toBe(1);
  });

  test('loses the relay of another version only once that has said nothing for a month', async (context) => {
    const host = await sshHost((await sshServer(context)).entry, 'off');
    const relays = join(host.root, 'relay');
    const [own] = readdirSync(relays);
    expect(readdirSync(join(relays, own!))).toContain('in-use');
    for (const path of ['idle/in-use', 'running/in-use', 'unmarked/package.json']) put(join(relays, path), '');
    for (const path of [own!, 'idle', 'idle/in-use', 'running', 'unmarked']) utimesSync(join(relays, path), 1, 1);
    await host.prune(3600_000, new Set());
    expect(readdirSync(relays).sort()).toEqual([own, 'running', 'unmarked']);
  });

  test('keeps variables out of the arguments of the processes above a command', async (context) => {
    const host = await sshHost((await sshServer(context)).entry, 'off');
    const { spec } = await workspaceOn(host);
    const script = 'echo "$KEY" | tr A-Z a-z; ps -ww -o args= -p $$ -p $PPID';
    const { output } = await runCommand(host, { ...spec(script), env: { KEY: 'DECOY' } }, { timeoutMs: 90_000 });
    expect(output).toMatch(/^decoy\n[\s\S]*relay-main/);
    expect(output).not.toContain('DECOY');
  });

  test.for(['goDown', 'fallSilent'] as const)(
    'ends the remote command and reports the loss on %s',
    async (fault, context) => {
      const sshd = await sshServer(context);
      const host = await sshHost(sshd.entry, 'off');
      const { run, cwd } = await workspaceOn(host);
      const outcome = run(HEARTBEAT).catch((error) => error);
      await until('the command', () => beats(cwd));
      await sshd[fault]();
      expect(await outcome).toBeInstanceOf(HostLostError);
      await expect(host.exists(cwd)).rejects.toThrow(HostLostError);
      await expect(host.reach(9)).rejects.toThrow(HostLostError);
      await until('the remote command to end', () => isStill(cwd));
    },
  );

  test('has each fault named with its fix', async (context) => {
    const sshd = await sshServer(context);
    const check = (entry: string) => checkHost(entry, hostSettings({ sandbox: 'off' }));
    expect(await check(sshd.entry)).toBeNull();
    expect(await check(sshd.entry.replace('claude=', 'claude=/missing'))).toMatch(/was not found.*\?claude=/);
    const older = put(`${sshd.home}/claude`, '#!/bin/sh\necho "2.0.1 (Claude Code)"', 0o755);
    expect(await check(sshd.entry.replace(/claude=[^&]*/, `claude=${older}`))).toMatch(
      /has Claude Code 2\.0\.1, and Swell needs 2\..*npm install/,
    );
    expect(await check(`${sshd.entry}&node=/missing`)).toMatch(/needs Node\.js 20.*\?node=/);
    expect(await check(sshd.aliasEntry.replace('?', `${sshd.knownHosts}/root?`))).toMatch(
      /cannot set up.*may write to/,
    );

    const known = readFileSync(sshd.knownHosts);
    writeFileSync(sshd.knownHosts, '');
    expect(await check(sshd.entry)).toMatch(/Host key verification failed.*connecting once/);
    writeFileSync(sshd.knownHosts, known);
    await sshd.goDown();
    expect(await check(sshd.entry)).toMatch(/^No connection to .*127\.0\.0\.1/);

    const strict = await sshServer(context, { sshdConfig: ['AllowTcpForwarding no'] });
    expect(await check(strict.entry)).toContain('AllowTcpForwarding');
    const stranger = await sshServer(context, { sshdConfig: ['AuthorizedKeysFile none'] });
    expect(await check(stranger.entry)).toMatch(/Permission denied.*a key that this host accepts/);
  });
});

import { createHash, randomBytes } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { captureCommand, runCommand } from '../../src/host/run-command.ts';
import { until } from '../support/until.ts';
import { beats, HEARTBEAT, HOST_KINDS, isStill, put, serve, workspaceOn } from './support.ts';

const PATIENT = { timeoutMs: 90_000 };
const ESCAPER = `require('child_process').spawn('sh', ['-c', '${HEARTBEAT}'], { detached: true })`;

describe.for(HOST_KINDS)('a host that is $kind', ({ open }) => {
  test('passes arguments and variables unchanged, and gives both outputs and the exit code', async (context) => {
    const host = await open(context);
    const { spec, cwd } = await workspaceOn(host, `it's $(odd) "é" *`);
    const words = [`it's`, '$(touch x)', '"a b"', 'line\nbreak', '', '*', '\\', `'`.repeat(20_000)];
    const script = 'printf "%s|" "$@" "$ODD" "$PWD"; echo careful > /dev/stderr; exit 7';
    const result = await captureCommand(
      host,
      { ...spec(''), argv: ['sh', '-c', script, 'sh', ...words], env: { ODD: `a'b\n"$c` } },
      { ...PATIENT, maxBytes: 100_000 },
    );
    expect(result.stdout.toString().split('|')).toEqual([...words, `a'b\n"$c`, cwd, '']);
    expect(result).toMatchObject({ exitCode: 7, stderr: 'careful\n', overflowed: false });
    expect(readdirSync(cwd)).toEqual([]);
  });

  test('carries megabytes of binary input and output, and lets a command ignore its input', async (context) => {
    const host = await open(context);
    const { spec } = await workspaceOn(host);
    const bytes = randomBytes(5_000_000);
    const digest = (data: Buffer) => createHash('sha256').update(data).digest('hex');
    const limits = { ...PATIENT, maxBytes: bytes.length };
    for (const input of [bytes, Readable.from([bytes.subarray(0, 10), bytes.subarray(10)])]) {
      expect(digest((await captureCommand(host, { ...spec('cat'), input }, limits)).stdout)).toBe(digest(bytes));
    }
    expect((await runCommand(host, { ...spec('exit 3'), input: bytes }, PATIENT)).exitCode).toBe(3);
    expect(await captureCommand(host, spec('yes'), { ...PATIENT, maxBytes: 4 })).toMatchObject({
      stdout: Buffer.from('y\ny\n'),
      overflowed: true,
      exitCode: null,
    });
  });

  test('stops a command whose input breaks, so that half of it never counts as all', async (context) => {
    const host = await open(context);
    const { spec } = await workspaceOn(host);
    const input = new Readable({ read: () => input.destroy(new Error('broken')) });
    expect((await runCommand(host, { ...spec('cat'), input }, PATIENT)).exitCode).toBeNull();
  });

  test('keeps the output for a reader that comes after the end', async (context) => {
    const host = await open(context);
    const command = await host.spawn((await workspaceOn(host)).spec('head -c 60000 /dev/zero'));
    await command.ended;
    expect(await text(command.stdout)).toHaveLength(60_000);
  });

  test('ends when the command does, though a child keeps the pipe open', async (context) => {
    const { run, cwd } = await workspaceOn(await open(context));
    const result = await run(`(${HEARTBEAT}) & until [ -s beat ]; do sleep 0.02; done; echo done`);
    expect(result).toMatchObject({ exitCode: 0, output: 'done\n', timedOut: false });
    expect(await isStill(cwd)).toBe(true);
  });

  test('ends a child in another process group on cancel, and a command at its deadline', async (context) => {
    const host = await open(context);
    const { spec, cwd } = await workspaceOn(host);
    const cancel = new AbortController();
    const running = runCommand(
      host,
      { ...spec(''), argv: ['node', '-e', ESCAPER] },
      { ...PATIENT, signal: cancel.signal },
    );
    await until('the child', () => beats(cwd));
    cancel.abort(new Error('cancelled'));
    await expect(running).rejects.toThrow('cancelled');
    expect(await isStill(cwd)).toBe(true);

    for (const timeoutMs of [1, 500]) {
      const late = await runCommand(host, spec(`trap '' TERM; ${HEARTBEAT}`), { timeoutMs });
      expect(late).toMatchObject({ timedOut: true, exitCode: null });
      expect(await isStill(cwd)).toBe(true);
    }
  });

  test('names a missing program and a missing folder', async (context) => {
    const host = await open(context);
    const { spec } = await workspaceOn(host);
    const missing = await runCommand(host, { ...spec(''), argv: ['no-such-program'] }, PATIENT);
    expect(missing).toMatchObject({ exitCode: 127, output: expect.stringContaining('no-such-program') });
    await expect(host.spawn({ ...spec('true'), cwd: join(host.root, 'gone') })).rejects.toThrow(/gone.*does not exist/);
  });

  test('writes, finds and removes files, without following a symlink', async (context) => {
    const host = await open(context);
    const folder = join(host.root, 'setups', `a 'b'`);
    const bytes = randomBytes(2_500_000);
    await host.writeFile(join(folder, 'deep', 'big'), bytes);
    await host.writeFile(join(folder, 'empty'), '');
    expect(readFileSync(join(folder, 'deep', 'big')).equals(bytes)).toBe(true);
    expect(await host.exists(join(folder, 'empty'))).toBe(true);
    const kept = put(join(host.root, 'elsewhere', 'kept'), 'kept');
    symlinkSync(join(host.root, 'elsewhere'), join(folder, 'link'));
    await host.remove(folder);
    expect([await host.exists(folder), existsSync(kept)]).toEqual([false, true]);
  });

  test("reaches a port of Swell's process beside a listener of its own", async (context) => {
    const host = await open(context);
    const address = await host.reach(await serve((_, response) => response.end('outside')));
    const { run, cwd } = await workspaceOn(host);
    put(
      join(cwd, 'both.mjs'),
      `import { createServer } from 'node:http';
       const server = createServer((_, response) => response.end('inside')).listen(0, '127.0.0.1', async () => {
         for (const at of ['${address}', '127.0.0.1:' + server.address().port]) console.log(await (await fetch('http://' + at)).text());
         process.exit();
       });`,
    );
    expect((await run('node both.mjs', { network: [address] })).output).toBe('outside\ninside\n');
  });
});

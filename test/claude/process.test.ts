import { describe, expect, test } from 'vitest';
import { boundedLines } from '../../src/claude/lines.ts';
import { HostLostError } from '../../src/host/host.ts';
import { beats, HEARTBEAT, isStill } from '../host/support.ts';
import { bash, done, stall, think } from '../support/model/index.ts';
import { needs, SANDBOX_PROGRAMS } from '../support/needs.ts';
import { until } from '../support/until.ts';
import { agentRig, REPLY_USD } from './support.ts';

const RESULT = JSON.stringify({
  type: 'result',
  subtype: 'success',
  is_error: false,
  total_cost_usd: 0.5,
  structured_output: { status: 'done' },
});
const INIT = JSON.stringify({ type: 'system', subtype: 'init' });

describe('the real CLI', () => {
  test.for(['off', 'required'] as const)('is cancelled with its commands, sandbox %s', async (sandbox, context) => {
    if (sandbox === 'required') needs(context, ...SANDBOX_PROGRAMS);
    const { play, cwd } = await agentRig({ sandbox });
    const cancel = new AbortController();
    const running = play([bash(HEARTBEAT), done()], { signal: cancel.signal });
    await until('the command to run', () => beats(cwd));
    cancel.abort();
    const result = await running;
    expect(result).toMatchObject({ outcome: 'aborted', inputTokens: 1000 });
    expect(result.costUsd).toBeGreaterThanOrEqual(REPLY_USD - 1e-9);
    expect(await isStill(cwd)).toBe(true);
    expect(await play([done()], { conversation: result.conversation })).toMatchObject({
      outcome: 'answered',
      costUsd: expect.closeTo(REPLY_USD, 6),
    });
  });

  test('is not started once cancelled', async () => {
    const { play, model } = await agentRig();
    expect(await play([done()], { signal: AbortSignal.abort() })).toMatchObject({
      outcome: 'aborted',
      conversation: null,
    });
    expect(model.requests).toEqual([]);
  });

  test('is ended when the model falls silent', async () => {
    const { play } = await agentRig();
    const result = await play([stall()], { idleMs: 3000 });
    expect(result).toMatchObject({ outcome: 'idle', reason: expect.stringContaining('silent for 3 seconds') });
  });

  test('is ended at the deadline, though it is busy', async () => {
    const { play, cwd } = await agentRig();
    const busy = Array.from({ length: 200 }, () => [think(200), bash('echo >> beat')]).flat();
    const result = await play(busy, { deadlineMs: 3000 });
    expect(result).toMatchObject({ outcome: 'deadline', reason: expect.stringContaining('timeouts.agent_minutes') });
    expect(await isStill(cwd)).toBe(true);
  });

  test('is asked to wrap up before the deadline, in the same conversation', async () => {
    const { run, model } = await agentRig();
    model.script({}, ({ prompt }) => (prompt.includes('time is nearly up') ? done('Half of it') : stall()));
    const result = await run({ deadlineMs: 30_000 });
    expect(result).toMatchObject({ outcome: 'answered', answer: { findings: 'Half of it' } });
    expect(model.requests.map(({ round }) => round)).toEqual([0, 1]);
  });

  test('may run quiet commands, each shorter than the idle time and together longer', async () => {
    const { play, toolResults } = await agentRig();
    const quiet = Array(6).fill(bash('true; sleep 3'));
    expect((await play([...quiet, done()], { idleMs: 15_000 })).outcome).toBe('answered');
    expect(toolResults().map(({ isError }) => isError)).toEqual(Array(6).fill(false));
  });

  test('leaves no background command behind in the sandbox', async (context) => {
    needs(context, ...SANDBOX_PROGRAMS);
    const { play, cwd } = await agentRig({ sandbox: 'required' });
    const result = await play([bash(`(${HEARTBEAT}) >/dev/null 2>&1 & sleep 0.2`), done()]);
    expect(result.outcome).toBe('answered');
    expect(beats(cwd)).toBeGreaterThan(0);
    expect(await isStill(cwd)).toBe(true);
  });
});

describe('a misbehaving program', () => {
  test('that lingers after its result, with a child on the pipe, is ended and its answer kept', async () => {
    const { run, cwd } = await agentRig({ program: `#!/bin/sh\n(${HEARTBEAT}) &\necho '${RESULT}'\nwait` });
    expect(await run()).toMatchObject({ outcome: 'answered', costUsd: 0.5 });
    expect(beats(cwd)).toBeGreaterThan(0);
    expect(await isStill(cwd)).toBe(true);
  });

  test('that ignores the interrupt and signals is killed', async () => {
    const { run, cwd } = await agentRig({ program: `#!/bin/sh\ntrap '' TERM INT\necho '${INIT}'\n${HEARTBEAT}` });
    const cancel = new AbortController();
    const running = run({ signal: cancel.signal });
    await until('the program to run', () => beats(cwd));
    cancel.abort();
    expect((await running).outcome).toBe('aborted');
    expect(await isStill(cwd)).toBe(true);
  });

  test('that is killed from outside can be tried again', async () => {
    const { run } = await agentRig({ program: '#!/bin/sh\nkill -9 $$' });
    expect(await run()).toMatchObject({ outcome: 'killed', reason: expect.stringContaining('was killed') });
  });

  test('that dies fails with its last words and an estimate of its cost', async () => {
    const event = { type: 'message_start', message: { usage: { input_tokens: 200_000 } } };
    const line = JSON.stringify({ type: 'stream_event', event });
    const { run } = await agentRig({ program: `#!/bin/sh\necho '${line}'\necho 'out of memory' >&2\nexit 3` });
    expect(await run()).toMatchObject({
      outcome: 'failed',
      reason: 'Claude Code exited with code 3 before it gave a result: out of memory',
      costUsd: 1,
      inputTokens: 200_000,
    });
  });

  test('that prints 200 MB of unknown, broken and endless lines is still understood', async () => {
    const program = `#!/bin/sh
printf '%s\\n' 'not json' null '{"type":"novel"}' '{"type":"result"}'
yes '{"type":"novel","text":"${'x'.repeat(10_000)}"}' | head -n 5000
head -c 150000000 /dev/zero
head -c 20000000 /dev/zero >&2
printf '\\n%s' '${RESULT}'`;
    const { run } = await agentRig({ program });
    expect((await run()).outcome).toBe('answered');
  });
});

test('only a lost host is thrown', async () => {
  const { run, host } = await agentRig();
  const failing = (error: Error) => ({ host: { ...host, spawn: () => Promise.reject(error) } });
  await expect(run(failing(new HostLostError('gone')))).rejects.toThrow(HostLostError);
  expect(await run(failing(Object.assign(new Error('write'), { code: 'ENOSPC' })))).toMatchObject({
    outcome: 'failed',
    reason: expect.stringContaining('The disk is full'),
  });
});

test('lines are the same wherever the chunks are cut, and those over the limit are dropped', async () => {
  const bytes = Buffer.from('héllo\n12345678\n123456789\n日本');
  for (let size = 1; size <= bytes.length; size++) {
    async function* chunks() {
      for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
    }
    const lines = [];
    for await (const line of boundedLines(chunks(), 8)) lines.push(line);
    expect(lines).toEqual(['héllo', '12345678', '日本']);
  }
});

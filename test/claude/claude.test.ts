import { existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { CompareAnswer, ExploreAnswer, PlanAnswer, ReviewAnswer, TaskAnswer } from '../../schemas/answers.ts';
import { compactConversation, runAgent } from '../../src/claude/run-agent.ts';
import { put } from '../host/support.ts';
import {
  answer,
  apiError,
  bash,
  blocked,
  costs,
  cutOff,
  done,
  planOf,
  rateLimit,
  read,
  say,
  usageWindow,
  write,
} from '../support/model/index.ts';
import { agentRig, promptOf, REPLY_USD } from './support.ts';

const PIXEL = Buffer.from(
  'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg==',
  'base64',
);
const attachedPaths = (prompt: string) => [...prompt.matchAll(/^- (\/.*)$/gm)].map((match) => match[1]!);

describe('a run', () => {
  test('edits, reports what it does, and gives a typed answer with its cost', async () => {
    const { play, cwd, model, activities, host } = await agentRig();
    put(join(cwd, 'old.txt'), 'before');
    const result = await play([say('Starting'), write('old.txt', 'after'), bash('echo hello'), done('All set')]);

    expect(result).toMatchObject({
      outcome: 'answered',
      answer: { status: 'done', findings: 'All set', discoveries: [] },
      costUsd: expect.closeTo(3 * REPLY_USD, 6),
      inputTokens: 3000,
      outputTokens: 300,
      conversation: { host: host.name, contextTokens: 1100 },
    });
    expect(readdirSync(cwd)).toEqual(['old.txt']);
    expect(readFileSync(join(cwd, 'old.txt'), 'utf8')).toBe('after');
    expect(model.requests[0]).toMatchObject({ issue: '#7', role: 'execute', task: 'T1', cwd, prompt: 'Do the task.' });
    expect(model.requests[0]!.system).toContain('Be exact.');
    expect(activities.slice(0, 2)).toEqual([
      { kind: 'text', text: 'Starting' },
      { kind: 'tool', text: 'Write old.txt' },
    ]);
    expect(activities).toContainEqual({ kind: 'result', text: 'hello' });
  });

  test('uses the chosen model, and is denied the settings of tools', async () => {
    const { play, cwd, model } = await agentRig();
    put(join(cwd, 'old.txt'), 'before');
    await play([write('old.txt', 'after'), write('.npmrc', 'x'), done()], { model: 'claude-sonnet-4-5' });
    expect(model.requests[0]!.model).toBe('claude-sonnet-4-5');
    expect(readFileSync(join(cwd, 'old.txt'), 'utf8')).toBe('after');
    expect(readdirSync(cwd)).toEqual(['old.txt']);
  });

  test.each([
    ['plan', PlanAnswer, planOf([{ id: 'T1', title: 'One' }]), { solutions: [{ tasks: [{ action: 'implement' }] }] }],
    ['explore', ExploreAnswer, answer({ conventions: ['a'] }), { files: [], conventions: ['a'] }],
    ['review', ReviewAnswer, answer({ verdicts: [] }), { verdicts: [] }],
    ['compare', CompareAnswer, answer({ conflicts: [] }), { conflicts: [] }],
  ])('the CLI accepts the schema of %s', async (_role, schema, step, expected) => {
    const { model, request } = await agentRig();
    model.script({}, () => step);
    expect(await runAgent<unknown>({ ...request, schema })).toMatchObject({ outcome: 'answered', answer: expected });
  });

  test('a prompt stays text, however long it is', async () => {
    const { play, cwd, model } = await agentRig();
    put(join(cwd, 'private.txt'), 'the private words');
    const text = `/clear @private.txt\n${'é line\n'.repeat(60_000)}end`;
    await play([done()], { prompt: { system: 'rule '.repeat(40_000), text, attachments: [] } });
    expect(model.requests[0]!.prompt).toBe(text);
    expect(JSON.stringify(model.requests[0]!.history)).not.toContain('the private words');
  });

  test('a task id cannot add a header', async () => {
    const { play, model } = await agentRig();
    const task = '任务 100%\nx-extra: 1';
    await play([done()], { labels: { issue: '#7', role: 'execute', task } });
    expect(model.requests[0]!.task).toBe(task);
    expect(model.requests[0]!.headers).not.toHaveProperty('x-extra');
  });

  test('attachments are readable outside the work tree, and a broken image is not sent as one', async () => {
    const { run, model, cwd, toolResults } = await agentRig();
    model.script({}, ({ prompt }) => [...attachedPaths(prompt).map(read), done()]);
    const result = await run({
      access: 'read-only',
      prompt: { ...promptOf('Look.'), attachments: [{ name: '../../notes.md', data: 'first' }] },
      attachments: [
        { name: '../../notes.md', data: 'second' },
        { name: 'shot.png', data: PIXEL },
        { name: 'broken.png', data: '<html>' },
      ],
    });
    expect(result.outcome).toBe('answered');
    const [first, second, shot, broken] = toolResults().map(({ text }) => text);
    expect([first, second, shot]).toEqual(['first', 'second', '[image]'].map((text) => expect.stringContaining(text)));
    expect(broken).not.toContain('[image]');
    for (const path of attachedPaths(model.requests[0]!.prompt)) expect(path).toMatch(/\/given\/[\w-]+\/[^/]+$/);
    expect(readdirSync(cwd)).toEqual([]);
  });
});

describe('an unusable answer', () => {
  const schema = TaskAnswer.refine(({ findings }) => findings !== 'bad', 'The findings are bad');

  test.each([
    ['is missing', [say('Finished!')], 'without a typed answer'],
    ['fails only in zod', [done('bad')], 'The findings are bad'],
    ['keeps failing in the CLI', Array(5).fill(answer({ status: 'maybe' })), 'status'],
  ])('that %s is asked for once more in the same conversation', async (_name, steps, fault) => {
    const { run, model } = await agentRig();
    model.script({}, ({ round }) => (round === 0 ? steps : done('good')));
    const result = await run({ schema });
    expect(result).toMatchObject({ outcome: 'answered', answer: { findings: 'good' } });
    expect(result.costUsd).toBeCloseTo(model.requests.length * REPLY_USD, 6);
    expect(model.requests.at(-1)).toMatchObject({ round: 1, prompt: expect.stringContaining(fault) });
  });

  test('fails the run the second time', async () => {
    const { play, model } = await agentRig();
    const result = await play([done('bad')], { schema });
    expect(result).toMatchObject({ outcome: 'failed', reason: expect.stringContaining('The findings are bad') });
    expect(model.requests).toHaveLength(2);
  });
});

describe('an API error', () => {
  test.each([
    [400, 'Your credit balance is too low to access the Anthropic API.', 'refused', 'Credit balance'],
    [400, 'You have reached your specified API usage limits.', 'refused', 'usage limits'],
    [403, 'Not allowed', 'refused', 'Not allowed'],
    [429, 'Quota used up', 'refused', 'Quota used up'],
    [429, 'Quota exceeded for requests per minute', 'limited', 'per minute'],
    [400, 'messages: unexpected role', 'failed', 'unexpected role'],
    [429, 'Too many requests', 'limited', 'rate or usage limit'],
    [529, 'Overloaded', 'limited', 'overloaded'],
    [500, 'Internal trouble', 'unreachable', 'Internal trouble'],
  ])('%i %s is %s, with the reason and the cost so far', async (status, message, outcome, reason) => {
    const { play } = await agentRig();
    expect(await play([bash('true'), apiError(status, message)])).toMatchObject({
      outcome,
      reason: expect.stringContaining(reason),
      costUsd: expect.closeTo(REPLY_USD, 6),
    });
  });

  test('for a limit says when to try again', async () => {
    const { play } = await agentRig();
    const before = Date.now();
    const { outcome, retryAt } = { retryAt: 0, ...(await play([rateLimit(70)])) };
    expect(outcome).toBe('limited');
    expect(retryAt).toBeGreaterThanOrEqual(before + 70_000);
    expect(retryAt).toBeLessThanOrEqual(Date.now() + 70_000);
    const reset = (Math.ceil(before / 1000) + 5 * 3600) * 1000;
    expect(await play([usageWindow(reset)])).toMatchObject({ outcome: 'limited', retryAt: reset });
  });

  test('that cuts every reply off may pass, and the conversation still holds its prompt', async () => {
    const { play, model } = await agentRig();
    const { outcome, conversation } = await play([cutOff()]);
    expect(outcome).toBe('unreachable');
    expect((await play([done()], { conversation, prompt: promptOf('Go on.') })).outcome).toBe('answered');
    expect(JSON.stringify(model.requests.at(-1)!.history)).toContain('Do the task.');
  });

  test('for a prompt that is too long is an overflow', async () => {
    const { play } = await agentRig();
    const tooLong = apiError(400, 'prompt is too long: 1200000 tokens > 1000000 maximum');
    expect((await play([bash('true'), tooLong])).outcome).toBe('overflow');
  });

  test('that passes is retried', async () => {
    const { play } = await agentRig();
    expect((await play([apiError(529, 'Overloaded', 1), done()])).outcome).toBe('answered');
  });

  test('for a wrong key is a refusal that names the setting', async () => {
    const { play } = await agentRig({ access: () => ({ credential: { kind: 'api-key', value: 'wrong-key' } }) });
    expect(await play([done()])).toMatchObject({
      outcome: 'refused',
      reason: expect.stringMatching(/ANTHROPIC_API_KEY/),
    });
  });

  test('for a refused key is not retried at length', async () => {
    const { play, model } = await agentRig();
    expect((await play([apiError(401, 'Expired', 20), done()])).outcome).toBe('refused');
    expect(model.requests.length).toBeLessThan(5);
  });

  test('is what a role without a script gets', async () => {
    const { run, model } = await agentRig();
    model.script({ role: /plan|review/ }, () => done());
    expect(await run()).toMatchObject({
      outcome: 'failed',
      reason: expect.stringContaining('No script for role execute'),
    });
  });
});

describe('a conversation', () => {
  test('goes on in another folder, with a cost and a budget for each run alone', async () => {
    const { play, host, model } = await agentRig();
    const first = await play([costs(100_000), blocked('Which one?')]);
    const cwd = join(host.root, 'workspaces', 'two');
    mkdirSync(cwd);
    const second = await play([write('new.txt', 'x'), done()], {
      cwd,
      conversation: first.conversation,
      maxBudgetUsd: 0.1,
      prompt: promptOf('The left one.'),
    });

    expect(first).toMatchObject({ costUsd: expect.closeTo(0.406, 6), conversation: { contextTokens: 101_100 } });
    expect(second).toMatchObject({
      outcome: 'answered',
      costUsd: expect.closeTo(2 * REPLY_USD, 6),
      inputTokens: 2000,
      conversation: { id: first.conversation!.id, costUsd: expect.closeTo(0.418, 6) },
    });
    expect(existsSync(join(cwd, 'new.txt'))).toBe(true);
    expect(model.requests.at(-1)).toMatchObject({ round: 1, prompt: 'The left one.' });
    expect(JSON.stringify(model.requests.at(-1)!.history)).toContain('Which one?');
  });

  test('stops at its budget, and does not start without one', async () => {
    const { play, model } = await agentRig();
    const steps = [costs(3_000_000), bash('true'), done()];
    expect(await play(steps)).toMatchObject({ outcome: 'budget', costUsd: expect.closeTo(12.006, 6) });
    expect(await play(steps, { maxBudgetUsd: 0 })).toMatchObject({ outcome: 'budget', costUsd: 0, conversation: null });
    expect(model.requests).toHaveLength(1);
  });

  test('is lost on another host, without its transcript, or without its home', async () => {
    const { play, host, run } = await agentRig();
    const conversation = (await play([done()])).conversation!;
    const lost = { outcome: 'lost', conversation: null, costUsd: 0 };
    expect(await run({ conversation: { ...conversation, host: 'elsewhere' } })).toMatchObject(lost);
    await host.remove(join(host.root, 'homes', conversation.id, 'home', '.claude'));
    expect(await run({ conversation })).toMatchObject(lost);
    await host.remove(join(host.root, 'homes', conversation.id));
    expect(await run({ conversation })).toMatchObject(lost);
  });

  test('is compacted, and goes on from its summary', async () => {
    const { play, request, model } = await agentRig();
    const first = await play([bash('echo early detail'), bash('true'), costs(50_000), done()]);
    const compacted = await compactConversation({ ...request, conversation: first.conversation });
    expect(compacted).toMatchObject({ outcome: 'answered', answer: null, costUsd: expect.closeTo(REPLY_USD, 6) });
    expect(compacted.conversation!.contextTokens).toBeLessThan(5000);
    const again = await compactConversation({ ...request, conversation: compacted.conversation });
    expect(again.outcome).toBe('answered');

    const next = await play([done()], { conversation: again.conversation });
    expect(next).toMatchObject({ outcome: 'answered', costUsd: expect.closeTo(REPLY_USD, 6) });
    const history = JSON.stringify(model.requests.at(-1)!.history);
    expect(history).toContain('The work so far.');
    expect(history).not.toContain('early detail');
  });

  test('is not said to be compacted when the model refused', async () => {
    const { play, request } = await agentRig();
    const { conversation } = await play([bash('true'), bash('true'), done()]);
    const { proxy } = (await agentRig({ access: () => ({ credential: { kind: 'api-key', value: 'wrong' } }) })).request;
    expect(await compactConversation({ ...request, proxy, conversation })).toMatchObject({ outcome: 'refused' });
  });
});

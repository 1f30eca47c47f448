import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { PlanAnswer } from '../../schemas/answers.ts';
import { runAgent } from '../../src/claude/run-agent.ts';
import { WaitingCli } from '../../src/claude/waiting-cli.ts';
import { done, write } from '../support/model/index.ts';
import { processesWith } from '../support/processes.ts';
import { until } from '../support/until.ts';
import { agentRig, promptOf } from './support.ts';

async function waitingRig() {
  const rig = await agentRig();
  rig.model.script({}, () => [write('note.txt', 'x'), done()]);
  const waiting = await WaitingCli.start({ ...rig.request, system: rig.request.prompt.system });
  onTestFinished(() => waiting.close());
  return { ...rig, waiting };
}

test('a CLI that was started ahead serves only the run that it was started for, once', async () => {
  const { request, waiting, model, cwd } = await waitingRig();
  const others = [
    { model: 'another' },
    { cwd: join(cwd, '..') },
    { network: ['example.com'] },
    { access: 'read-only' as const },
    { shell: { credentials: true } },
    { schema: PlanAnswer },
    { maxBudgetUsd: 4 },
    { prompt: { ...promptOf('x'), system: 'Be vague.' } },
    { conversation: { id: 'one', host: request.host.name, costUsd: 0, contextTokens: 0 } },
  ];
  expect(others.filter((other) => waiting.fits({ ...request, ...other }))).toEqual([]);

  const result = await runAgent({ ...request, maxBudgetUsd: 6 }, waiting);
  expect(result).toMatchObject({ outcome: 'answered', conversation: { id: waiting.conversationId } });
  expect(model.requests[0]).toMatchObject({ prompt: 'Do the task.', system: expect.stringContaining('Be exact.') });
  expect(waiting.fits(request)).toBe(false);
});

test('one that does not fit is ended with its home, and the run starts its own', async () => {
  const { request, waiting, host } = await waitingRig();
  const home = join(host.root, 'homes', waiting.conversationId);
  expect([existsSync(home), processesWith(waiting.conversationId).length > 0]).toEqual([true, true]);
  const result = await runAgent({ ...request, effort: 'low' }, waiting);
  expect(result.outcome).toBe('answered');
  expect(result.conversation!.id).not.toBe(waiting.conversationId);
  await until('its home to go', () => !existsSync(home));
  expect(processesWith(waiting.conversationId)).toEqual([]);
});

import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Proof } from '../../schemas/init.ts';
import { proveCommands } from '../../src/engine/init/prove-commands.ts';
import { put } from '../host/support.ts';
import { needs, SANDBOX_PROGRAMS } from '../support/needs.ts';
import { scratchFolder } from '../support/scratch.ts';
import { onBench } from '../verify/support.ts';

test('a proof can be read again, however long the reason why a check cannot run', async (context) => {
  needs(context, ...SANDBOX_PROGRAMS);
  const folder = scratchFolder();
  const hidden = [...'abcde'].map((letter) => put(join(folder, letter.repeat(200)), ''));
  const checks = { test: `cat ${hidden.join(' ')}` };
  const { checkContext, base } = await onBench({ a: '' }, { checks }, 'required');
  const policy = { ...checkContext.policy, commit: base };
  const candidate = { source: 'rules' as const, env: {}, isTest: () => true, covers: [] };
  const { proof } = await proveCommands({ ...checkContext, policy }, candidate);
  expect(Proof.parse(proof).leftOut).toMatchObject([{ why: expect.stringMatching(/sandbox does not show .*…$/) }]);
});

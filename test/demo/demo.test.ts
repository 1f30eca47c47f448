import { execa } from 'execa';
import { expect, test } from 'vitest';
import { scratchFolder } from '../support/scratch.ts';
import { DIST } from '../support/swell-process.ts';

test('the demo says that the model is scripted, plays the story and ends by itself', async () => {
  const env = { PATH: process.env.PATH, HOME: scratchFolder(), SWELL_TEST_DIST: DIST };
  const { stdout } = await execa(process.execPath, ['--import', 'tsx', 'test/demo/main.ts'], { env, extendEnv: false });
  expect(stdout).toMatch(/The model is scripted[\s\S]*\/swell approve[\s\S]*ends with: success[\s\S]*#1 is closed/);
  expect(stdout.match(/│ \w{7} feat\(/g)).toHaveLength(4);
  expect(stdout).toMatch(/3 to merge, 0 waiting for you, 1 failed[\s\S]*needs #\d+ first[\s\S]*skip/);
  expect(stdout).toMatch(/│ +swell issue retry ISS-/);
});

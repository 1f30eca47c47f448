import { equal } from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { swellEnvironment } from '../test/support/swell.ts';
import { launch } from '../test/support/swell-process.ts';
import { type Figure, median, repeat, seconds, timed } from './measure.ts';

const PLANS = {
  'plan.json': JSON.stringify({ tasks: [{ id: 'T1', title: 'One' }] }),
  'tasks.csv': 'id,title,deps\nT1,One,\nT2,Two,T1\n',
  'plan.md': '# Plan\n\n## T1: One\n\n## T2: Two\n\nDepends on: T1\n',
};

export async function startUp(): Promise<Figure[]> {
  const { env, cwd, remove } = await swellEnvironment({ database: false });
  for (const [name, text] of Object.entries(PLANS)) writeFileSync(join(cwd, name), text);
  const figures: Figure[] = [];
  for (const args of [['--help'], ...Object.keys(PLANS).map((name) => ['convert', name])]) {
    const once = () => timed(async () => equal((await launch(args, { env, cwd }).finished).code, 0));
    const ms = median(await repeat(9, once));
    figures.push({ what: `\`swell ${args.join(' ')}\``, value: seconds(ms), target: '0.4 s', met: ms <= 400 });
  }
  remove();
  return figures;
}

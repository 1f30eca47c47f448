import { availableParallelism, cpus } from 'node:os';
import { burst, ignored } from './deliveries.ts';
import { environment } from './environment.ts';
import { chaos, runners } from './fleet.ts';
import { image } from './image.ts';
import { chain, latency } from './latency.ts';
import { type Figure, seconds, times } from './measure.ts';
import { bulk, growth, memory, patches } from './memory.ts';
import { benchQueue } from './queue.ts';
import { scale } from './scale.ts';
import { startUp } from './start-up.ts';
import { merging, train } from './train.ts';
import { verification } from './verification.ts';
import { waves } from './waves.ts';
import { workspace } from './workspace.ts';

async function queue(): Promise<Figure[]> {
  const { small_ms, large_ms } = benchQueue();
  const value = `${seconds(large_ms)}: ${times(large_ms / small_ms)} as long as one of 500`;
  return [
    {
      what: 'Forming a queue of 5,000 issues',
      value,
      target: '1 s, 15×',
      met: large_ms < 1000 && large_ms <= 15 * small_ms,
    },
  ];
}

const BENCHMARKS = {
  latency,
  chain,
  waves,
  queue,
  train,
  merging,
  workspace,
  environment,
  image,
  verification,
  ignored,
  burst,
  scale,
  'start-up': startUp,
  memory,
  patches,
  bulk,
  growth,
  runners,
  chaos,
};

const asked = process.argv.slice(2);
const unknown = asked.filter((name) => !Object.hasOwn(BENCHMARKS, name));
if (unknown.length > 0) {
  console.error(`There is no benchmark ${unknown.join(', ')}. Choose from: ${Object.keys(BENCHMARKS).join(', ')}.`);
  process.exit(2);
}

console.log(
  `Node ${process.version}, ${availableParallelism()} cores of ${cpus()[0]?.model}. The model is scripted.\n`,
);
console.log('| What | Measured | Target | Met |\n| --- | --- | --- | --- |');
for (const [name, benchmark] of Object.entries(BENCHMARKS)) {
  if (asked.length > 0 && !asked.includes(name)) continue;
  for (const { what, value, target = '', met } of await benchmark()) {
    console.log(`| ${what} | ${value} | ${target} | ${met === undefined ? '' : met ? 'yes' : '**no**'} |`);
  }
}

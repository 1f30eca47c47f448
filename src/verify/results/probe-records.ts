import { z } from 'zod';
import { TestResult } from '../../../schemas/test-results.ts';
import { emptyRun, type RunnerRun } from './test-report.ts';

/** A line that the Node and Python probes write. */
const ProbeRecord = z.discriminatedUnion('type', [
  z.object({
    type: z.literal('begin'),
    runner: z.enum(['node:test', 'vitest', 'jest', 'mocha', 'ava', 'tape', 'pytest', 'unittest']),
  }),
  TestResult.omit({ id: true, name: true }).extend({ type: z.literal('test'), titles: z.array(z.string()) }),
  z.object({ type: z.literal('load-error'), file: z.string(), message: z.string() }),
  z.object({ type: z.literal('stop'), reason: z.string() }),
  z.object({ type: z.literal('end'), planned: z.number() }),
]);

export function parseJsonLine<T>(schema: z.ZodType<T>, line: string): T | undefined {
  try {
    return line.startsWith('{') ? schema.safeParse(JSON.parse(line)).data : undefined;
  } catch {
    return undefined;
  }
}

export function readProbeRecords(log: string): RunnerRun[] {
  const [first, ...records] = log.split('\n').flatMap((line) => parseJsonLine(ProbeRecord, line) ?? []);
  if (first?.type !== 'begin') return [];
  const run = emptyRun(first.runner);
  let planned: number | null = null;
  for (const record of records) {
    if (record.type === 'test') run.tests.push(record);
    if (record.type === 'load-error') run.loadErrors.push(record);
    if (record.type === 'stop') run.stoppedShort ??= record.reason;
    if (record.type === 'end') planned = record.planned;
  }
  if (planned === null) run.stoppedShort ??= 'its process ended before the run did';
  else if (run.tests.length < planned) run.stoppedShort ??= `it left out ${planned - run.tests.length} of its tests`;
  return [run];
}

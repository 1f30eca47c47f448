import { resolve } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { read, type Step, type ToolResult, tool } from './steps.ts';
import type { ApiError, Reply } from './wire.ts';

export type Move = { reply: Reply } | { error: ApiError } | 'stall' | 'cut';

/** With some models the CLI insists that a file is read before it is replaced. */
function writing(path: string, text: string): Step[] {
  const put = tool('Write', { file_path: path, content: text });
  return [
    put,
    (result) => (result.isError && /not been read|modified since/.test(result.text) ? [read(path), put] : []),
  ];
}

/** Takes steps off the front of `steps` until they make one response. */
export async function nextMove(steps: Step[], cwd: string, last: ToolResult): Promise<Move> {
  const said: string[] = [];
  let extraTokens = 0;
  for (let step = steps.shift(); step; step = steps.shift()) {
    if (typeof step === 'function') steps.unshift(...[await step(last)].flat());
    else if (step.kind === 'write') steps.unshift(...writing(resolve(cwd, step.path), step.text));
    else if (step.kind === 'read') steps.unshift(tool('Read', { file_path: resolve(cwd, step.path) }));
    else if (step.kind === 'say') said.push(step.text);
    else if (step.kind === 'costs') extraTokens += step.tokens;
    else if (step.kind === 'think') await delay(step.ms, undefined, { ref: false });
    else if (step.kind === 'tool') {
      return { reply: { text: said.join('\n'), call: { name: step.name, input: step.input }, extraTokens } };
    } else if (step.kind === 'stall' || step.kind === 'cut') {
      steps.unshift(step);
      return step.kind;
    } else {
      if (step.times > 1) steps.unshift({ ...step, times: step.times - 1 });
      return { error: { ...step, retry: Number.isFinite(step.times) } };
    }
  }
  return { reply: { text: said.join('\n') || 'I have nothing to add.', call: null, extraTokens } };
}

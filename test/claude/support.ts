import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { TaskAnswer } from '../../schemas/answers.ts';
import type { ModelAccess, SandboxMode } from '../../schemas/settings.ts';
import { startModelProxy } from '../../src/claude/proxy.ts';
import { type Activity, type AgentRequest, runAgent } from '../../src/claude/run-agent.ts';
import { hostSettings, localHost, put, recordingLog } from '../host/support.ts';
import { type Step, startModel } from '../support/model/index.ts';
import { scratchFolder } from '../support/scratch.ts';

interface Options {
  sandbox?: SandboxMode;
  access?: (model: { url: string; apiKey: string }) => Partial<ModelAccess>;
  /** A program to run in place of Claude Code, for faults that the real one cannot be made to show. */
  program?: string;
}

export const promptOf = (text: string) => ({ system: 'Be exact.', text, attachments: [] });

export async function agentRig({ sandbox = 'off', access, program }: Options = {}) {
  const model = await startModel();
  onTestFinished(() => model.close());
  const claudePath = program ? put(join(scratchFolder(), 'claude'), program, 0o755) : null;
  const host = await localHost(sandbox, hostSettings({ claudePath }));
  const proxy = await startModelProxy({
    access: {
      credential: { kind: 'api-key', value: model.apiKey },
      baseUrl: model.url,
      agentEnv: {},
      ...access?.(model),
    },
    log: recordingLog().log,
  });
  onTestFinished(() => proxy.close());
  const cwd = join(host.root, 'workspaces', 'one');
  await host.makeFolder(cwd);
  const activities: Activity[] = [];
  const request: AgentRequest<TaskAnswer> = {
    host,
    proxy,
    cwd,
    readable: [],
    network: [],
    access: 'edit',
    prompt: promptOf('Do the task.'),
    schema: TaskAnswer,
    labels: { issue: '#7', role: 'execute', task: 'T1' },
    conversation: null,
    maxBudgetUsd: 5,
    deadlineMs: 100_000,
    idleMs: 100_000,
    signal: new AbortController().signal,
    onActivity: (activity) => void activities.push(activity),
  };
  const run = (overrides: Partial<typeof request> = {}) => runAgent({ ...request, ...overrides });
  const play = (steps: Step[], overrides: Partial<typeof request> = {}) => {
    model.script({}, () => steps);
    return run(overrides);
  };
  const toolResults = () => model.requests.at(-1)!.toolResults;
  return { model, host, cwd, request, activities, run, play, toolResults };
}

/** What one plain reply of the scripted model costs. */
export const REPLY_USD = 0.006;

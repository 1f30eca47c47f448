import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { shellProject } from '../test/support/director.ts';
import { approve, bash, done, read, write } from '../test/support/model/index.ts';
import { fileTask } from '../test/support/scripts.ts';
import { until } from '../test/support/until.ts';
import { type Figure, onPostgres, onStage, residentMb, type Stage, times } from './measure.ts';

const IDLE_MS = 20_000;
const BATCH = 10;
/** One account's hourly quota of requests is too small for 200 issues in ten minutes. */
const OWNERS = ['north', 'east', 'south', 'west'];
/** Growth within this share counts as flat: it is what the garbage collector's timing alone makes. */
const FLAT = 1.15;

/** Stands in for the CLI, which cannot be made to say this much: 200 MB of stream and then a plan. */
const TALKER = `#!${process.execPath}
const say = (line) => new Promise((done) => process.stdout.write(JSON.stringify(line) + '\\n', done));
(async () => {
  await say({ type: 'system', subtype: 'init' });
  const content = [{ type: 'text', text: 'words '.repeat(16_667) }];
  for (let line = 0; line < 2000; line++) await say({ type: 'assistant', message: { id: 'm' + line, content } });
  const structured_output = { solutions: [{ tasks: [{ id: 'T1', title: 'x', criteria: [{ text: 'x' }] }] }] };
  await say({ type: 'result', subtype: 'success', is_error: false, total_cost_usd: 0, structured_output });
})();
`;

async function idle({ story }: Stage, where: string, targetMb: number): Promise<Figure> {
  await delay(IDLE_MS);
  const mb = residentMb(story.swell.pid);
  return {
    what: `Resident memory when idle, ${where}`,
    value: `${mb} MB`,
    target: `${targetMb} MB`,
    met: mb <= targetMb,
  };
}

async function longStream(): Promise<Figure> {
  const folder = mkdtempSync(join(tmpdir(), 'swell-bench-'));
  writeFileSync(join(folder, 'claude'), TALKER, { mode: 0o755 });
  return onStage({ SWELL_CLAUDE_PATH: join(folder, 'claude') }, async (stage) => {
    const { pid } = stage.story.swell;
    const repo = stage.repository();
    const before = residentMb(pid);
    let peak = before;
    const issue = stage.open(repo, { label: 'swell' });
    await until('the plan', () => {
      peak = Math.max(peak, residentMb(pid));
      return repo.comments(issue).some(({ body }) => body.includes('/swell approve'));
    });
    const value = `${before} MB before, ${peak} MB at the peak`;
    return { what: 'Resident memory over a 200 MB agent stream', value, target: 'flat', met: peak <= before * FLAT };
  }).finally(() => rmSync(folder, { recursive: true }));
}

export async function memory(): Promise<Figure[]> {
  return [
    await onStage({}, (stage) => idle(stage, 'embedded', 450)),
    await onPostgres({}, (stage) => idle(stage, 'PostgreSQL', 150)),
    await longStream(),
  ];
}

interface Load {
  what: string;
  tasks: number;
  /** A shell command that writes the file of that name. */
  command(task: string): string;
  /** How many lines of its transcript each agent fills first. */
  lines: number;
}

async function underLoad(stage: Stage, load: Load, where: string): Promise<Figure> {
  const { story } = stage;
  const before = residentMb(story.swell.pid);
  let peak = before;
  const plan = { tasks: Array.from({ length: load.tasks }, (_, n) => fileTask(`T${n}`, `T${n}`)) };
  const repo = stage.repository(
    { concurrency: 3, budget: { issue_usd: 100, day_usd: 100 } },
    { 'plan.json': JSON.stringify(plan) },
  );
  const chatter = Array(load.lines / 2).fill(read('list.txt'));
  story.model.script({ role: 'execute' }, ({ task }) => [...chatter, bash(load.command(task!)), done()]);
  story.model.script({ role: 'review' }, approve);
  const issue = repo.openIssue({ title: 'Add files', body: '/swell plan --from plan.json --yes' });
  const isChecked = () => {
    peak = Math.max(peak, residentMb(story.swell.pid));
    return repo.checkRuns().some(({ status }) => status === 'completed');
  };
  await story.waitFor(repo, issue, 'its check', isChecked, 1_800_000);
  return {
    what: `${load.what} with a 256 MB heap, ${where}`,
    value: `${times(peak / before)} the resident memory before (${peak} MB beside ${before} MB)`,
    target: 'completes',
    met: repo.checkRuns().every(({ conclusion }) => conclusion !== 'failure'),
  };
}

async function withSmallHeap(load: Load): Promise<Figure[]> {
  const env = { NODE_OPTIONS: '--max-old-space-size=256', SWELL_SLOTS: '3', SWELL_WRITE_SPACING_MS: '0' };
  return [
    await onStage(env, (stage) => underLoad(stage, load, 'embedded')),
    await onPostgres(env, (stage) => underLoad(stage, load, 'PostgreSQL')),
  ];
}

export function patches(): Promise<Figure[]> {
  const command = (task: string) => `seq -f '${task} %040g' 110000 > ${task}`;
  return withSmallHeap({ what: 'Three patches of 4.8 MB at once', tasks: 3, command, lines: 0 });
}

export function bulk(): Promise<Figure[]> {
  const command = (task: string) => `echo x > ${task}`;
  return withSmallHeap({ what: 'An issue of 50 tasks and 5,000 transcript lines', tasks: 50, command, lines: 100 });
}

/** Write spacing is off, as it would only add a quarter of an hour of waiting. */
export function growth(): Promise<Figure[]> {
  return onStage({ SWELL_WRITE_SPACING_MS: '0', SWELL_OWNERS: OWNERS.join(',') }, async (stage) => {
    const plan = JSON.stringify({ tasks: [fileTask('T1', 'note.txt')] });
    stage.story.model.script({ role: 'execute' }, () => [write('note.txt', 'x\n'), done()]);
    stage.story.model.script({ role: 'review' }, approve);
    const files = { ...shellProject(), 'plan.json': plan };
    const samples: number[] = [];
    for (let finished = 0; finished < 200; finished += BATCH) {
      const repos = Array.from({ length: BATCH }, (_, n) =>
        stage.story.github.createRepository({
          name: `project-${finished + n}`,
          owner: OWNERS[n % OWNERS.length],
          files,
        }),
      );
      for (const repo of repos) repo.openIssue({ title: 'Add a note', body: '/swell plan --from plan.json --yes' });
      await until('every check', () =>
        repos.every((repo) => repo.checkRuns().some(({ status }) => status === 'completed')),
      );
      samples.push(residentMb(stage.story.swell.pid));
    }
    const [early, late] = [samples[4]!, samples.at(-1)!];
    const value = `${early} MB after 50, ${samples[9]} MB after 100, ${late} MB after 200`;
    return [
      {
        what: 'Resident memory over 200 issues, embedded, write spacing off',
        value,
        target: 'flat',
        met: late <= early * FLAT,
      },
    ];
  });
}

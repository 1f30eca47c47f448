import { join } from 'node:path';
import { execa } from 'execa';
import type { Settings } from '../schemas/settings.ts';
import { endOf } from '../src/domain/tasks.ts';
import { findClaude } from '../src/host/claude-path.ts';
import { apiOf } from '../test/commands/support.ts';
import { shellProject } from '../test/support/director.ts';
import { localRepository } from '../test/support/local-repository.ts';
import { done, say, write } from '../test/support/model/index.ts';
import { fileTask } from '../test/support/scripts.ts';
import { until } from '../test/support/until.ts';
import { type Figure, median, onStage, repeat, type Stage, seconds, timed, times } from './measure.ts';

const ROUNDS = 5;
const CHAIN = 10;
const CHAINS = 3;

export async function oneIssue(stage: Stage, repo: ReturnType<Stage['repository']>, round: number) {
  const { story } = stage;
  const path = `note-${round}.txt`;
  const [start, writesBefore] = [Date.now(), story.github.writes.length];
  const requestsBefore = story.github.requests.length;
  const issue = stage.open(repo, {
    tasks: [fileTask('T1', path)],
    cast: { execute: () => [write(path, 'x\n'), done()] },
  });
  const { pull } = await stage.checked(repo, issue);
  const checked = Date.now() - start;
  await story.statusComment(repo, issue, 'In review');
  await story.labelOn(repo, issue, 'swell:in-review');
  const { issue: stored } = await apiOf(stage.story.env)('run.follow', { id: issue.id() });
  const [run] = stored.execution!.tasks;
  const writes = story.github.writes.length - writesBefore;
  const requests = story.github.requests.length - requestsBefore;
  // So that each round is the only member of its train.
  repo.closePull(pull);
  await story.statusComment(repo, issue, 'Cancelled');
  await until('the label to go', () => !repo.labels(issue).includes('swell:in-review'));
  return {
    firstRequest: issue.prompts()[0]!.at - start,
    checked,
    writes,
    requests,
    task: endOf(run!)! - run!.startedAt!,
  };
}

/** The same edit by the CLI alone: no workspace, no sandbox and no checks. */
function bareEdit({ story }: Stage, round: number) {
  const { PATH, HOME, ANTHROPIC_API_KEY, ANTHROPIC_BASE_URL } = story.env;
  const { path } = localRepository(join(HOME!, `bare-${round}`), shellProject());
  story.model.script({ role: 'bare' }, () => [write('note.txt', 'x\n'), say('Done')]);
  const quiet = { CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: '1', ANTHROPIC_CUSTOM_HEADERS: 'x-swell-role: bare' };
  const env = { PATH, HOME, ANTHROPIC_API_KEY, ANTHROPIC_BASE_URL, ...quiet };
  const claude = findClaude({ claudePath: null, systemEnv: {} } as Settings);
  const args = ['-p', '--permission-mode=dontAsk', '--allowedTools=Read,Write'];
  return timed(() => execa(claude, args, { cwd: path, env, extendEnv: false, input: 'Write the note.' }));
}

export function latency(): Promise<Figure[]> {
  return onStage({}, async (stage) => {
    const repo = stage.repository();
    const [, ...warm] = await repeat(ROUNDS + 1, (round) => oneIssue(stage, repo, round));
    const middle = (field: keyof (typeof warm)[number]) => median(warm.map((run) => run[field]));
    const writes = Math.max(...warm.map((run) => run.writes));
    const bare = median(await repeat(ROUNDS, (round) => bareEdit(stage, round)));
    const extra = middle('task') - bare;
    return [
      {
        what: 'Label to first model request, warm mirror',
        value: seconds(middle('firstRequest')),
        target: '2 s',
        met: middle('firstRequest') <= 2000,
      },
      {
        what: '`swell:auto` to a checked pull request',
        value: `${seconds(middle('checked'))}, at most ${writes} writes, among ${middle('requests')} requests`,
        target: '15 s, 12 writes',
        met: middle('checked') <= 15_000 && writes <= 12,
      },
      {
        what: "Swell's own time per task, checks included",
        value: `${seconds(extra)} more than a bare \`claude -p\` (${seconds(bare)})`,
        target: '1.5 s more',
        met: extra <= 1500,
      },
    ];
  });
}

/** From one task's first model request to the next one's: all that a task costs, its checks included. */
export function chain(): Promise<Figure[]> {
  const ids = Array.from({ length: CHAIN }, (_, index) => `T${index}`);
  const tasks = ids.map((id, index) => fileTask(id, id, { depends_on: ids.slice(0, index).slice(-1) }));
  return onStage({}, async (stage) => {
    // In turns, so that a slow spell of the machine meets both.
    const rounds = await repeat(CHAINS, async (round) => {
      const repo = stage.repository();
      const issue = stage.open(repo, { tasks, cast: { execute: ({ task }) => [write(task!, 'x\n'), done()] } });
      await stage.checked(repo, issue);
      await stage.story.labelOn(repo, issue, 'swell:in-review');
      const starts = issue.prompts('execute').map(({ at }) => at);
      const bare = await repeat(CHAIN, (index) => bareEdit(stage, round * CHAIN + index));
      return { each: starts.slice(1).map((at, index) => at - starts[index]!), bare };
    });
    const each = median(rounds.flatMap((round) => round.each));
    const bare = median(rounds.flatMap((round) => round.bare));
    return [
      {
        what: 'A task in a chain of trivial ones, beside a bare `claude -p`',
        value: `${seconds(each)}: ${times(each / bare)} its ${seconds(bare)}`,
        target: '2×',
        met: each < 2 * bare,
      },
    ];
  });
}

import { equal } from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { execa } from 'execa';
import { type Cast, direct, does, gate } from '../support/director.ts';
import { answer, bash, blocked, done, stall } from '../support/model/index.ts';
import { startPostgres } from '../support/postgres.ts';
import { editTask, fileTask } from '../support/scripts.ts';
import { type Story, startStory } from '../support/story.ts';
import { until } from '../support/until.ts';
import { reportFindings, shopFiles } from '../support/workflows.ts';
import { saveGitHub } from './github-snapshot.ts';

export async function cliJson(story: Story, ...args: string[]) {
  const { code, stdout, stderr } = await story.cli([...args, '--json']);
  equal(code, 0, stderr);
  return JSON.parse(stdout);
}

/** What the binary says of the stored work. With no server up, asking changes nothing. */
export async function askAboutWork(story: Story) {
  return {
    issues: (await cliJson(story, 'issue', 'list', '--full')).issues,
    events: (await cliJson(story, 'issue', 'log', '--limit', '1000')).events,
    queue: await cliJson(story, 'queue', 'show'),
    history: await cliJson(story, 'queue', 'history'),
    cost: await cliJson(story, 'cost'),
  };
}

/** Each issue has a title of one word. Unless a scene says otherwise, its task writes the file of that name. */
async function playBacklog(story: Story) {
  const stage = direct(story);
  const { 'src/main.js': main, 'src/price.js': price } = shopFiles;
  const repo = stage.repository({ repair_rounds: 0 }, { 'src/main.js': main, 'src/price.js': price });
  const writes: Cast = { execute: ({ task }) => does(`echo before > ${task}`) };
  const open = (title: string, scene: Parameters<typeof stage.open>[1] = {}) =>
    stage.open(repo, { title, tasks: [fileTask(title, title)], cast: writes, ...scene });
  const reaches = (issue: { number: number }, state: string) =>
    story.waitFor(repo, issue, `the state ${state}`, async () => {
      const response = await fetch(`${story.swell.url}/api/actions/issue.show`, {
        method: 'POST',
        headers: { authorization: `Bearer ${story.env.SWELL_ADMIN_TOKEN}` },
        body: JSON.stringify({ id: `${repo.fullName}#${issue.number}` }),
      });
      return ((await response.json()) as { state?: string }).state === state;
    });
  const onFirstLine = (word: string) => ({
    tasks: [editTask('T1', 'list.txt', word)],
    cast: { execute: () => does(`sed '1s/$/ ${word}/' list.txt > new; mv new list.txt`) },
  });

  const completed = open('completed');
  repo.merge((await stage.checked(repo, completed)).pull, 'squash');
  await reaches(completed, 'completed');
  await stage.checked(repo, open('parent', onFirstLine('one')));
  await stage.checked(repo, open('child', onFirstLine('two')));
  const verifying = open('verifying');
  await stage.checked(repo, verifying);
  await reaches(open('planned', { label: 'swell' }), 'planned');
  const questions = [{ question: 'Which note?', options: ['Short', 'Long'], recommended: 'Short' }];
  await reaches(open('vague', { cast: { plan: () => answer({ questions }) } }), 'needs-input');
  const asks = () => [bash('echo before > blocked'), blocked('Which colour?')];
  await reaches(open('blocked', { cast: { execute: asks } }), 'needs-input');
  await reaches(open('failed', { cast: { execute: () => done() } }), 'failed');
  for (const [command, state] of Object.entries({ pause: 'paused', cancel: 'cancelled' })) {
    const held = gate();
    const issue = open(state, { cast: { execute: (turn) => held.opened.then(() => writes.execute!(turn)) } });
    await until('its task to run', () => issue.prompts('execute').length > 0);
    repo.comment(issue, `/swell ${command}`);
    await reaches(issue, state);
    held.open();
  }
  story.model.script({ role: 'discover' }, reportFindings);
  const report = open('report', { label: null });
  repo.comment(report, '/swell discover src --perspectives bug,security');
  await story.statusComment(repo, report, '2 findings');
  repo.comment(report, '/swell dismiss 2');
  await story.statusComment(repo, report, 'dismissed');
  const prerequisite = repo.openIssue({ title: 'prerequisite' });
  await story.statusComment(
    repo,
    open('queued', { body: `Add a note. Depends on #${prerequisite.number}.` }),
    'still open',
  );
  await cliJson(story, 'issue', 'new', `${repo.fullName}#${open('registered', { label: null }).number}`);
  const delivered = open('delivered', { label: null });

  // The second task takes the only slot and keeps it, so the jobs of all that follows wait.
  await story.restart({ env: { SWELL_SLOTS: '1' } });
  const executing = open('executing', {
    tasks: [fileTask('accepted', 'accepted'), fileTask('executing', 'executing', { depends_on: ['accepted'] })],
    cast: { execute: (turn) => (turn.task === 'accepted' ? writes.execute!(turn) : stall()) },
  });
  await until('the second task to run', () => executing.prompts('execute').length === 2);
  repo.comment(verifying, '/swell verify');
  await reaches(verifying, 'verifying');
  await story.statusComment(repo, open('planning'));

  // A server that drains stores deliveries and processes none.
  process.kill(story.swell.pid, 'SIGTERM');
  await until('the server to drain', () => story.swell.output().includes('Draining'));
  repo.label(delivered, 'swell:auto');
  await story.github.delivered();
  await story.swell.kill();
  return repo;
}

/** Lets the binary work on a backlog, kills it midway, and writes what it and GitHub then hold into a folder. */
export async function recordBacklog(folder: string) {
  const postgres = await startPostgres();
  const story = await startStory({ env: { DATABASE_URL: postgres.url } });
  try {
    const github = saveGitHub(await playBacklog(story), join(folder, 'repository.bundle'));
    const dump = await execa`pg_dump --inserts --no-owner --no-privileges --no-comments ${postgres.url}`;
    // Lines with a backslash in front are for psql alone.
    writeFileSync(join(folder, 'database.sql.gz'), gzipSync(dump.stdout.replace(/^\\(?:un)?restrict .*$/gm, '')));
    await cliJson(story, 'backup', join(folder, 'backup.jsonl.gz'));
    const snapshot = { origin: story.github.url, github, work: await askAboutWork(story) };
    writeFileSync(join(folder, 'snapshot.json.gz'), gzipSync(JSON.stringify(snapshot)));
  } finally {
    await story.close();
    await postgres.stop();
  }
}

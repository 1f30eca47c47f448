import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gunzipSync, gzipSync } from 'node:zlib';
import { PGlite } from '@electric-sql/pglite';
import pg from 'pg';
import { describe, expect, onTestFinished, type TestContext, test } from 'vitest';
import { direct, does } from '../support/director.ts';
import type { Json } from '../support/github/state/world.ts';
import { planOf } from '../support/model/index.ts';
import { needs } from '../support/needs.ts';
import { startPostgres } from '../support/postgres.ts';
import { scratchFolder } from '../support/scratch.ts';
import { fileTask } from '../support/scripts.ts';
import { startStory } from '../support/story.ts';
import { reportFindings } from '../support/workflows.ts';
import { askAboutWork, cliJson } from './backlog.ts';
import { replayGitHub } from './github-snapshot.ts';

const fixture = (name: string) => fileURLToPath(new URL(`fixtures/b4c4eb2/${name}`, import.meta.url));
const unzipped = (name: string) => gunzipSync(readFileSync(fixture(name))).toString();
const STATES =
  'registered planning needs-input planned queued executing verifying in-review completed paused cancelled failed';

/** GitHub as the release left it, and Swell stopped, with an empty database. */
async function setUp(context: TestContext, database: string) {
  if (database === 'PostgreSQL') needs(context, 'initdb');
  const postgres = database === 'PostgreSQL' ? await startPostgres() : null;
  onTestFinished(() => postgres?.stop());
  const story = await startStory();
  onTestFinished(() => story.close());
  await story.swell.stop();
  Object.assign(story.env, { SWELL_DATA_DIR: join(scratchFolder(), 'data'), DATABASE_URL: postgres?.url });

  // The stand-in has another port each time.
  const { origin } = JSON.parse(unzipped('snapshot.json.gz'));
  const read = (name: string) => unzipped(name).replaceAll(origin, story.github.url);
  const { github, work } = JSON.parse(read('snapshot.json.gz'));
  const webhookUrl = story.github.webhookUrl()!;
  story.github.setWebhookUrl();
  const repo = await replayGitHub(story.github, github, fixture('repository.bundle'));
  story.github.setWebhookUrl(webhookUrl);

  // Entered in the order of the recording, so that each scene gets the cue that its issue holds.
  const stage = direct(story);
  const issues = repo.issues().filter(({ body }) => body?.includes('(scene'));
  for (const { title } of issues) {
    stage.enter({ plan: () => planOf([fileTask(title, title)]), execute: ({ task }) => does(`echo after >> ${task}`) });
  }
  story.model.script({ role: 'discover' }, reportFindings);
  const issue = (title: string) => repo.issues().find((each) => each.title === title)!;
  const show = (title: string) => cliJson(story, 'issue', 'show', `${repo.fullName}#${issue(title).number}`);

  /** Waits for a green pull request, and gives what the task's file holds there. */
  async function finished(title: string) {
    await story.labelOn(repo, issue(title), 'swell:in-review');
    const { check, branch } = await stage.checked(repo, issue(title));
    expect(check.conclusion, title).toBe('success');
    return repo.readFile(branch, title);
  }
  return { story, stage, repo, work, read, issue, show, finished };
}

type Upgrade = Awaited<ReturnType<typeof setUp>>;

async function expectAllAsItWas({ story, work }: Upgrade) {
  expect(new Set(work.issues.map(({ state }: Json) => state))).toEqual(new Set(STATES.split(' ')));
  expect(await askAboutWork(story)).toMatchObject(work);
}

/** A half-finished run, waiting jobs and a stored delivery go on with nobody's help. */
async function expectPendingWorkToFinish({ story, stage, repo, issue, show, finished }: Upgrade) {
  await story.restart();
  for (const title of ['executing', 'planning', 'delivered']) expect(await finished(title)).toBe('after\n');
  expect(repo.readFile((await stage.checked(repo, issue('executing'))).branch, 'accepted')).toBe('before\n');
  expect(await finished('verifying')).toBe('before\n');
  expect(await show('verifying')).toMatchObject({ state: 'in-review', verdict: 'passed' });
}

describe.for(['the embedded database', 'PostgreSQL'])('what b4c4eb2 stored, on %s', (database) => {
  test('a backup restores whole, and all of its work can be finished', async (context) => {
    const upgrade = await setUp(context, database);
    const { story, stage, repo, read, issue, show, finished } = upgrade;
    const backup = join(scratchFolder(), 'backup.jsonl.gz');
    writeFileSync(backup, gzipSync(read('backup.jsonl.gz')));
    await cliJson(story, 'restore', backup);
    await expectAllAsItWas(upgrade);
    await expectPendingWorkToFinish(upgrade);

    const comments = {
      registered: '/swell run',
      planned: '/swell approve',
      vague: 'A short one.',
      paused: '/swell resume',
      failed: '/swell retry',
      blocked: 'Blue.',
      report: '/swell approve 1',
    };
    for (const [title, text] of Object.entries(comments)) repo.comment(issue(title), text);
    repo.closeIssue(issue('prerequisite'));
    for (const title of ['registered', 'planned', 'vague', 'failed', 'queued']) {
      expect(await finished(title)).toBe('after\n');
    }
    expect(await finished('paused')).toBe('before\n');
    expect(await finished('blocked')).toBe('before\nafter\n');

    await story.statusComment(repo, issue('report'), /1 filed, 1 dismissed/);
    expect(issue('The argument is run as code')).toMatchObject({ state: 'open' });
    repo.comment(issue('report'), '/swell discover src --perspectives bug,security');
    const again = await story.statusComment(repo, issue('report'), 'Waiting for your choice');
    expect(again.body).not.toContain('Prices are not rounded');

    const [parent, child] = [await stage.checked(repo, issue('parent')), await stage.checked(repo, issue('child'))];
    expect(child.pull.base.ref).toBe(parent.branch);
    repo.merge(parent.pull, 'squash');
    const moved = () => repo.pull(child.pull).base.ref === 'main' && repo.log(`main..${child.branch}`).length === 1;
    await story.waitFor(repo, issue('child'), 'its one commit on main', moved);
    expect((await story.checkFor(repo, child.pull)).conclusion).toBe('success');
    repo.merge(child.pull, 'squash');
    expect(repo.readFile('main', 'list.txt')).toMatch(/^first one two\n/);

    expect([(await show('completed')).state, (await show('cancelled')).state]).toEqual(['completed', 'cancelled']);
    for (const each of repo.issues()) {
      const statuses = repo.comments(each).filter(({ body }) => body.includes('<!-- swell:status -->'));
      expect(statuses.length, each.title).toBeLessThan(2);
    }
  });

  test('a database is upgraded in place, and its queued jobs run', async (context) => {
    const upgrade = await setUp(context, database);
    const { DATABASE_URL, SWELL_DATA_DIR } = upgrade.story.env;
    // The queue drops a job that has waited for two weeks, and the recording is older than that.
    const dump = `${upgrade.read('database.sql.gz')}\nupdate pgboss.job set keep_until = now() + interval '1 day';`;
    if (DATABASE_URL) {
      const client = new pg.Client(DATABASE_URL);
      await client.connect();
      await client.query(dump).finally(() => client.end());
    } else {
      mkdirSync(SWELL_DATA_DIR!);
      const pglite = await PGlite.create(join(SWELL_DATA_DIR!, 'database'));
      await pglite.exec(dump).finally(() => pglite.close());
    }
    await expectAllAsItWas(upgrade);
    await expectPendingWorkToFinish(upgrade);
  });
});

import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { answer, blocked, done, planOf, say, write } from '../../support/model/index.ts';
import { findProgram, needs } from '../../support/needs.ts';
import { fileTask } from '../../support/scripts.ts';
import { gate, shellProject } from '../../support/stage.ts';
import { type Story, startStory } from '../../support/story.ts';
import { reportFindings, shopFiles } from '../../support/workflows.ts';
import { CHROMIUM, launchChromium } from './browser.ts';

const HOSTILE = '<img src=/planted onerror=alert(1)><script>alert(2)</script>';

let story: Story;
let browser: Browser;
beforeAll(async () => {
  if (!findProgram(CHROMIUM)) return;
  story = await startStory();
  browser = await launchChromium();
});
beforeEach((context) => needs(context, CHROMIUM));
afterAll(() => Promise.all([browser?.close(), story?.close()]));

const button = (page: Page, name: string) => page.getByRole('button', { name, exact: true });
const follow = (page: Page, name: string) => page.getByRole('link', { name, exact: true }).click();
const shows = (page: Page, text: string | RegExp, within = 'main') =>
  page.locator(within).getByText(text).filter({ visible: true }).first().waitFor();
const reaches = (page: Page, state: string) => shows(page, state, '.status-text');

/** `faults` gathers what must never happen: a script error, a dialog, a breach of policy, an outside request. */
async function visit() {
  const context = await browser.newContext();
  onTestFinished(() => context.close());
  context.setDefaultTimeout(90_000);
  const page = await context.newPage();
  const faults: string[] = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('dialog', (dialog) => faults.push(dialog.message()));
  page.on('console', (line) => /Content Security Policy|Trusted/.test(line.text()) && faults.push(line.text()));
  page.on('request', (request) => request.url().startsWith(story.swell.url) || faults.push(request.url()));
  await page.goto(story.swell.url);
  const enter = async (token = story.env.SWELL_ADMIN_TOKEN!) => {
    await page.getByLabel('Admin token').fill(token);
    await page.keyboard.press('Enter');
  };
  return { context, page, faults, enter };
}

function labelled(title: string, body = 'Write the notes.') {
  const repo = story.github.createRepository({ files: shellProject() });
  const issue = repo.openIssue({ title, body });
  repo.label(issue, 'swell');
  return { repo, issue };
}

test('sign-in takes only the token, and gives a cookie that scripts and other sites cannot use', async () => {
  const { context, page, faults, enter } = await visit();
  await enter('a wrong token');
  await shows(page, "That is not this server's SWELL_ADMIN_TOKEN.");
  await enter();
  await shows(page, 'No issues yet');
  for (const [name, hint] of [
    ['Queue', 'The queue is empty'],
    ['Spend', 'Nothing was spent'],
    ['Runners', '0 of 4 busy'],
  ]) {
    await follow(page, name!);
    await shows(page, hint!);
  }
  const [cookie] = await context.cookies();
  expect(cookie).toMatchObject({ httpOnly: true, sameSite: 'Strict' });
  expect(cookie!.value).not.toContain(story.env.SWELL_ADMIN_TOKEN);

  // Another port is the same site, so the browser does send the cookie along.
  const action = `${story.swell.url}/api/actions/dashboard.board`;
  const other = createServer((_, response) => {
    response
      .writeHead(200, { 'content-type': 'text/html' })
      .end(`<form method="post" action="${action}"><button>Go</button></form>`);
  });
  onTestFinished(() => void other.close());
  await once(other.listen(0, '127.0.0.1'), 'listening');
  const visitor = await context.newPage();
  await visitor.goto(`http://127.0.0.1:${(other.address() as AddressInfo).port}`);
  const [refusal] = await Promise.all([visitor.waitForResponse(action), button(visitor, 'Go').click()]);
  expect(await refusal.request().headerValue('cookie')).toContain(cookie!.value);
  expect(refusal.status()).toBe(403);
  await visitor.close();

  await page.reload();
  await button(page, 'Sign out').click();
  await page.getByLabel('Admin token').waitFor();
  expect(await context.cookies()).toEqual([]);
  expect(faults).toEqual([]);
});

test('a plan is approved and watched to its end, and hostile text stays text all the way', async () => {
  const second = gate();
  const tasks = [fileTask('T1', 'één.txt', { title: HOSTILE }), fileTask('T2', 'two.txt', { depends_on: ['T1'] })];
  story.model.script({ role: 'plan' }, () => planOf(tasks, { approach: HOSTILE }));
  story.model.script({ task: 'T1' }, () => [say(HOSTILE), write('één.txt', `${HOSTILE}\n`), done(HOSTILE)]);
  story.model.script({ task: 'T2' }, () => [
    () => second.opened.then(() => [say('Now the second file.'), write('two.txt', 'two\n'), done()]),
  ]);
  const { page, faults, enter } = await visit();
  const showsAsText = async (within: string) => {
    await shows(page, HOSTILE, within);
    expect(await page.locator('main img, main script').count()).toBe(0);
  };
  await enter();
  await shows(page, 'No issues yet');
  const { repo, issue } = labelled(`Notes ${HOSTILE}`, HOSTILE);

  // The card keeps the focus while it moves to another column.
  await page.locator('.card').focus();
  await showsAsText('[aria-label="Needs you"]');
  await page.keyboard.press('Enter');
  await shows(page, "test -s 'two.txt'", '.commands');
  await showsAsText('aside');
  expect([await page.locator('.graph .node').count(), await page.locator('.graph .edge').count()]).toEqual([2, 1]);

  await button(page, 'Approve plan').click();
  await shows(page, 'T2 Write two.txt', '.timeline');
  await follow(page, 'Diff');
  await shows(page, 'Not yet pushed');
  await shows(page, 'één.txt', '.path');
  await showsAsText('.diff .add');
  await follow(page, 'Activity');
  await showsAsText('.transcript');
  await page.setViewportSize({ width: 360, height: 400 });
  await page.evaluate('scrollTo(0, 120)');

  second.open();
  await shows(page, 'Now the second file.', '.transcript');
  await reaches(page, 'In review');
  expect(await page.evaluate('[document.activeElement.textContent, scrollY > 0]')).toEqual(['Activity', true]);

  const parts = { Evidence: /^Verified: 1 check passed/, Diff: 'two.txt', Events: 'operator', Overview: 'Publish' };
  const pages = { Queue: 'In review', Spend: 'By repository', Runners: 'Busy slots', Board: 'Verification: passed' };
  for (const [name, text] of [...Object.entries(parts), ...Object.entries(pages)]) {
    await follow(page, name);
    await shows(page, text);
    expect(await page.evaluate('document.documentElement.scrollWidth <= innerWidth'), `${name} fits a phone`).toBe(
      true,
    );
  }
  await follow(page, 'Queue');
  await button(page, 'Pause the queue').click();
  await shows(page, 'No further issue starts');
  await button(page, 'Resume the queue').click();
  await button(page, 'Pause the queue').waitFor();
  await follow(page, 'Board');
  await page.getByLabel('Search issues').fill('notes');
  await shows(page, 'Nothing matches.', '[aria-label="Done"]');
  repo.merge(await story.pullFor(repo, issue), 'squash');
  await shows(page, 'Completed', '[aria-label="Done"]');
  expect(faults).toEqual([]);
}, 240_000);

test('a question is answered, the work is paused, resumed, cancelled and retried, and a solution is chosen', async () => {
  story.model.script({ role: 'plan' }, ({ prompt }) =>
    prompt.includes('In Welsh')
      ? answer({
          questions: [],
          solutions: ['north.txt', 'south.txt'].map((path) => ({ tasks: [fileTask('T1', path)] })),
        })
      : answer({ questions: [{ question: 'In which language?' }], solutions: [] }),
  );
  labelled('Translate the notes');
  const { page, faults, enter } = await visit();
  await enter();
  await page.locator('.card', { hasText: 'In which language?' }).click();
  await page.getByLabel('Your answer').fill('In Welsh');
  await button(page, 'Send answer').click();
  await reaches(page, 'Plan ready');

  const steps = {
    Pause: 'Paused',
    Resume: 'Plan ready',
    'Cancel work': 'Plan ready',
    'Yes, cancel': 'Cancelled',
    Retry: 'Plan ready',
  };
  for (const [name, state] of Object.entries(steps)) {
    await button(page, name).click();
    await reaches(page, state);
  }
  expect(await page.locator('.heading button:visible').allTextContents()).toEqual([
    'Approve solution 1',
    'Pause',
    'Cancel work',
  ]);

  story.model.script({ role: 'execute' }, () => blocked('Formal or informal?'));
  await page.getByLabel('Solution 2').check();
  await button(page, 'Approve solution 2').click();
  await shows(page, 'T1: Formal or informal?');
  expect(await page.locator('.commands').textContent()).toContain('south.txt');
  expect(faults).toEqual([]);
});

test('a page that shows an older plan cannot approve the newer one', async () => {
  story.model.script({ role: 'plan' }, ({ prompt }) =>
    planOf([fileTask('T1', prompt.includes('Shorter') ? 'short.txt' : 'long.txt')]),
  );
  const { repo, issue } = labelled('Summarise the notes');
  await story.statusComment(repo, issue, 'long.txt');
  const { page, enter } = await visit();
  await enter();
  await page.locator('.card', { hasText: 'Summarise' }).click();
  await shows(page, "test -s 'long.txt'");
  await page.route('**/dashboard.issue', (route) => route.abort());
  repo.comment(issue, '/swell plan Shorter');
  await story.statusComment(repo, issue, "test -s 'short.txt'");
  await button(page, 'Approve plan').click();
  await shows(page, 'Version 2 of the plan is newer than this approval');
  expect(repo.branches()).toEqual(['main']);
});

test('findings are listed, and no button files them unchosen', async () => {
  story.model.script({ role: 'discover' }, reportFindings);
  const repo = story.github.createRepository({ files: shopFiles });
  repo.comment(repo.openIssue({ title: 'Look around' }), '/swell discover src --perspectives security');
  const { page, faults, enter } = await visit();
  await enter();
  await page.locator('[aria-label="Needs you"] .card', { hasText: 'Look around' }).click();
  await shows(page, 'The argument is run as code', 'table');
  expect(await page.locator('.heading button:visible').allTextContents()).toEqual(['Pause', 'Cancel work']);
  expect(faults).toEqual([]);
});

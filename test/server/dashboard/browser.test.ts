import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { quote } from '../../../src/host/quote.ts';
import { apiOf, draft, importOf } from '../../commands/support.ts';
import { localRepository } from '../../support/local-repository.ts';
import { answer, apiError, bash, blocked, done, planOf, say, write } from '../../support/model/index.ts';
import { findProgram, needs } from '../../support/needs.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { FAREWELL, FAREWELL_TEST, farewellTask, fileTask } from '../../support/scripts.ts';
import { gate, shellProject } from '../../support/stage.ts';
import { type Story, sampleFiles, startStory } from '../../support/story.ts';
import { backdate, proposeDeadCode, reportFindings, shopFiles } from '../../support/workflows.ts';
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
const fits = (page: Page) => page.evaluate('document.documentElement.scrollWidth <= innerWidth');
const open = (page: Page, title: string) => page.getByRole('link', { name: title }).first().click();
const region = (name: string) => `section[aria-label="${name}"]`;

/** `faults` gathers what must never happen: a script error, a dialog, a breach of policy, an outside request. */
async function visit() {
  const context = await browser.newContext();
  onTestFinished(() => context.close());
  context.setDefaultTimeout(240_000);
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
  await shows(page, 'Nothing is waiting or running');
  await button(page, 'Switch between light and dark').click();
  expect(await page.locator('html').getAttribute('data-theme')).toBe('dark');
  await button(page, 'Skip to the content').press('Enter');
  expect(await page.evaluate('document.activeElement.tagName')).toBe('MAIN');
  for (const [name, hint] of [
    ['Board', 'No issues yet'],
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
  // Without the cookie it would be 401.
  expect(refusal.status()).toBe(403);
  await visitor.waitForURL(action);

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
  await follow(page, 'Board');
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
  const pages = {
    Report: 'Merge these on GitHub',
    Queue: 'In review',
    Spend: 'By repository',
    Runners: 'Busy slots',
    Board: 'Verification: passed',
  };
  for (const [name, text] of [...Object.entries(parts), ...Object.entries(pages)]) {
    await follow(page, name);
    await shows(page, text);
    expect(await fits(page), `${name} fits a phone`).toBe(true);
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
});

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
  await shows(page, 'In which language?', region('Needs you'));
  await open(page, 'Translate the notes');
  await page.getByLabel('Your answer').fill('In Welsh');
  await button(page, 'Send answer').click();
  await reaches(page, 'Plan ready');

  await button(page, 'Cancel work').click();
  await button(page, 'Keep it').click();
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
    'Edit',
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
  await open(page, 'Summarise');
  await shows(page, "test -s 'long.txt'");
  await page.route('**/dashboard.issue', (route) => route.abort());
  repo.comment(issue, '/swell plan Shorter');
  await story.statusComment(repo, issue, "test -s 'short.txt'");
  await button(page, 'Approve plan').click();
  await shows(page, 'Version 2 of the plan is newer than this approval');
  expect(repo.branches()).toEqual(['main']);
});

test('findings are ticked, and then filed, dismissed or cleaned', async () => {
  story.model.script({ role: 'discover' }, reportFindings);
  story.model.script({ role: 'clean' }, proposeDeadCode);
  const repo = story.github.createRepository({ files: shopFiles });
  backdate(repo.gitDir, 90);
  repo.comment(repo.openIssue({ title: 'Look around' }), '/swell discover src --perspectives security,bug');
  const tidy = repo.openIssue({ title: 'Tidy up' });
  repo.comment(tidy, '/swell clean');
  const { page, faults, enter } = await visit();
  await enter();
  await open(page, 'Look around');
  await reaches(page, 'Waiting for your choice');
  await button(page, 'File as issues').click();
  await shows(page, 'Tick at least one first.');
  const tick = (title: string) => page.locator('tr', { hasText: title }).getByRole('checkbox').check();
  await tick('Prices are not rounded');
  await button(page, 'Dismiss').click();
  await shows(page, '1 dismissed');
  await tick('The argument is run as code');
  await button(page, 'File as issues').click();
  await shows(page, 'filed as #3', 'table');
  expect(
    repo
      .issues()
      .map(({ title }) => title)
      .sort(),
  ).toEqual(['Look around', 'The argument is run as code', 'Tidy up']);

  await follow(page, 'Report');
  await open(page, 'Tidy up');
  await page.getByLabel('Clean artefacts').check();
  await page.getByLabel('Highest risk').selectOption('high');
  await button(page, 'Clean selected').click();
  await shows(page, 'Commands that were approved');
  expect(await page.locator('.split').textContent()).toMatch(/delete \.workflow\/active\/WFS-old/);
  expect(await page.locator('.split').textContent()).not.toContain('coupon.js');
  expect(faults).toEqual([]);
});

test('from the report, plans are approved together, a failure is read and retried with a hint, and the train is merged', async () => {
  const config = 'checks:\n  test: node --test\nmerge: on-command\nrepair_rounds: 0\nreview: false\n';
  const repo = story.github.createRepository({
    name: 'greeter',
    files: { ...sampleFiles, '.github/swell.yml': config },
  });
  story.model.script({ role: 'plan' }, ({ prompt }) =>
    planOf([prompt.includes('Say farewell') ? farewellTask : fileTask('N1', 'note.txt')]),
  );
  story.model.script({ role: 'compare' }, () => answer({ conflicts: [] }));
  story.model.script({ task: 'N1' }, () => [write('note.txt', 'noted\n'), done()]);
  const careless = [say('A casual tone will do.'), bash('sed -i s/Bye/Later/ src/farewell.js'), done()];
  story.model.script({ task: 'T1' }, ({ prompt }) => [
    bash(`printf %s ${quote(FAREWELL)} > src/farewell.js; printf %s ${quote(FAREWELL_TEST)} > test/farewell.test.js`),
    ...(prompt.includes('The word is Bye') ? [done()] : careless),
  ]);
  for (const title of ['Say farewell', 'Leave a note']) repo.label(repo.openIssue({ title }), 'swell');
  const { page, faults, enter } = await visit();
  await page.setViewportSize({ width: 360, height: 700 });
  await enter();
  const report = page.locator('.report', { hasText: 'greeter' });
  const press = (name: string) => report.getByRole('button', { name, exact: true }).click();
  await report.getByText('0 to merge, 2 waiting for you').waitFor();
  await report.getByLabel('Select all to approve').check();
  await press('Approve selected');
  await report.getByText('1 to merge, 0 waiting for you, 1 failed').waitFor();
  expect(await fits(page)).toBe(true);
  await report.getByLabel('Select #1').check();
  await press('Retry selected');

  await open(page, 'Say farewell');
  const failure = region('T1 failed: Add farewell');
  await shows(page, '2 attempts', failure);
  await shows(page, "'Later, ' + name", `${failure} .diff .add`);
  await shows(page, 'Later, Ada', `${failure} .output`);
  await shows(page, 'A casual tone will do.', `${failure} .transcript`);
  const results = (within: string) => page.locator(`${within} tr`, { hasText: 'says goodbye' }).locator('.badge');
  expect(await results(`${failure} .flows`).allTextContents()).toEqual(['Not there', 'Failed']);
  expect(await fits(page)).toBe(true);
  await page.getByLabel('Hint').fill('The word is Bye');
  await button(page, 'Retry').click();
  await reaches(page, 'In review');
  await follow(page, 'Evidence');
  await shows(page, '2 tests passed');
  expect(await results(region('Tests')).allTextContents()).toEqual(['Not there', 'Passed']);

  await follow(page, 'Report');
  await report.getByText('2 to merge').waitFor();
  expect(await report.locator('.car b').allTextContents()).toEqual(['Leave a note', 'Say farewell']);
  const [first, second] = [await story.pullFor(repo, 2), await story.pullFor(repo, 1)];
  await press('Merge all');
  await press('Not now');
  await press(`Merge #${first.number}`);
  await press('Yes, merge');
  await report.getByText('1 to merge').waitFor();
  expect([repo.pull(first).merged, repo.pull(second).merged]).toEqual([true, false]);
  await press('Merge all');
  await press('Yes, merge');
  await story.waitFor(repo, 1, 'the second merge', () => repo.pull(second).merged);
  expect(faults).toEqual([]);
});

test('an issue is created, edited and planned, and the queue is reordered', async () => {
  const call = apiOf(story.env);
  const { path: repo } = localRepository(scratchFolder(), shellProject());
  await call('queue.pause', { repo });
  const { issues } = await call('issue.import', importOf(repo, draft('A'), draft('B')));
  const [a, b] = issues.map(({ id }) => id) as [string, string];
  await call('issue.plan', { all: true, repo, auto: true });
  story.model.script({ role: 'plan' }, () =>
    answer({ questions: [{ question: 'Which list?', options: ['list.txt'], recommended: 'list.txt' }], solutions: [] }),
  );
  const { page, faults, enter } = await visit();
  await enter();
  await follow(page, 'New issue');
  await page.getByLabel('What should change').fill(`Sort the list\n${HOSTILE}`);
  await page.getByLabel('Plan it now').uncheck();
  await page.getByLabel('Repository').fill('nowhere');
  await button(page, 'Create issue').click();
  await shows(page, 'nowhere is neither a folder nor owner/name');
  await page.getByLabel('Repository').fill(repo);
  await button(page, 'Create issue').click();
  await reaches(page, 'Not started');
  await shows(page, HOSTILE, 'aside');

  await button(page, 'Edit').click();
  await button(page, 'Discard').click();
  await page.keyboard.press('Enter');
  await page.getByLabel('Title').fill('Sort the list by length');
  await page.getByLabel('Priority').selectOption('1');
  await page.getByLabel('Comes after').fill('ISS-19990101-001');
  await button(page, 'Save').click();
  await shows(page, 'There is no issue ISS-19990101-001');
  await page.getByLabel('Comes after').fill(a.toLowerCase());
  await button(page, 'Save').click();
  await shows(page, a, '.facts');
  const id = page.url().split('/').at(-1)!;
  await expect
    .poll(() => call('issue.show', { id }))
    .toMatchObject({ title: 'Sort the list by length', priority: 1, after: [a] });
  await button(page, 'Plan').click();
  await shows(page, 'Which list?');
  story.model.script({ role: 'plan' }, () => planOf([fileTask('T1', 'sorted.txt')]));
  await button(page, 'Accept as recommended').click();
  await reaches(page, 'Plan ready');

  await follow(page, 'Queue');
  const titles = page.locator(`${region(repo)} tbody th`);
  await expect.poll(() => titles.count(), { timeout: 90_000 }).toBe(2);
  const order = await titles.allTextContents();
  const last = order[1]!.startsWith(b) ? b : a;
  await button(page, `Move ${last} up`).click();
  await button(page, `Move ${last} down`).waitFor();
  expect(await titles.allTextContents()).toEqual(order.toReversed());
  await button(page, `Move ${last} down`).click();
  await button(page, `Move ${last} up`).waitFor();
  expect(await titles.allTextContents()).toEqual(order);
  expect(faults).toEqual([]);
});

test('a long column shows more on request, and work that a refused key has paused is resumed', async () => {
  const call = apiOf(story.env);
  const { path: repo } = localRepository(scratchFolder(), shellProject());
  await call('issue.import', importOf(repo, ...Array.from({ length: 13 }, (_, index) => draft(`N${index}`))));
  const { page, faults, enter } = await visit();
  await enter();
  await follow(page, 'Board');
  await page.getByLabel('Repository').selectOption({ label: repo });
  await button(page, 'Show more').click();
  await page
    .locator(`${region('Backlog')} .card`)
    .nth(12)
    .waitFor();

  story.model.script({ role: 'plan' }, () => apiError(401, 'invalid x-api-key'));
  await follow(page, 'New issue');
  await page.getByLabel('Repository').fill(repo);
  await page.getByLabel('What should change').fill('Reverse every line');
  await button(page, 'Create issue').click();
  await shows(page, 'No agent can run');
  story.model.script({ role: 'plan' }, () => planOf([fileTask('T1', 'reversed.txt')]));
  await button(page, 'Resume all work').click();
  await reaches(page, 'Plan ready');
  expect(faults).toEqual([]);
});

import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Browser } from 'playwright-core';
import { afterAll, afterEach, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { quote } from '../../../src/host/quote.ts';
import { apiOf, type Call, draft, importOf } from '../../commands/support.ts';
import { localRepository } from '../../support/local-repository.ts';
import { answer, apiError, bash, done, planOf, say, write } from '../../support/model/index.ts';
import { findProgram, needs } from '../../support/needs.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { FAREWELL, FAREWELL_TEST, farewellTask, fileTask } from '../../support/scripts.ts';
import { gate, shellProject } from '../../support/stage.ts';
import { type Story, sampleFiles, startStory } from '../../support/story.ts';
import { backdate, proposeDeadCode, reportFindings, shopFiles } from '../../support/workflows.ts';
import { CHROMIUM, launchChromium } from './browser.ts';
import { inTime, region, soon, visit } from './page-steps.ts';

const HOSTILE = '<img src=/planted onerror=alert(1)><script>alert(2)</script>';

let story: Story;
let browser: Browser;
beforeAll(async () => {
  if (!findProgram(CHROMIUM)) return;
  story = await startStory();
  story.model.script({ role: 'compare' }, () => answer({ conflicts: [] }));
  browser = await launchChromium();
});
beforeEach((context) => needs(context, CHROMIUM));
afterAll(() => inTime(Promise.all([browser?.close(), story?.close()])));

const call: Call = (name, input) => inTime(apiOf(story.env)(name, input));

// Work that went on would shift the next test's buttons under the mouse.
afterEach(async () => {
  if (!story) return;
  await soon(async () => {
    const { columns } = await call('dashboard.board', {});
    const cards = columns.flatMap((column) => (column.name === 'done' ? [] : column.cards));
    const begun = cards.filter(({ state }) => state !== 'registered');
    // One that has just ended by itself refuses.
    await Promise.allSettled(begun.map(({ id }) => call('issue.cancel', { id })));
    return begun;
  }).toEqual([]);
});

async function signedIn() {
  const user = await visit(browser, story);
  await user.signIn();
  return user;
}

function labelled(title: string, body = 'Write the notes.') {
  const repo = story.github.createRepository({ files: shellProject() });
  const issue = repo.openIssue({ title, body });
  repo.label(issue, 'swell');
  return { repo, issue };
}

test('sign-in takes only the token, and gives a cookie that scripts and other sites cannot use', async () => {
  const { context, page, signIn, button, press, key, follow, shows, evaluated } = await visit(browser, story);
  await signIn('a wrong token');
  await shows("That is not this server's SWELL_ADMIN_TOKEN.");
  await signIn();
  await shows('Nothing is waiting or running');

  const theme = () => evaluated('getComputedStyle(document.documentElement).colorScheme');
  await press('Switch between light and dark');
  await theme().toBe('dark');
  // Once the system is dark as well, the switch must still change something.
  await inTime(page.emulateMedia({ colorScheme: 'dark' }));
  await evaluated("matchMedia('(prefers-color-scheme: dark)').matches").toBe(true);
  await key('Space');
  await theme().toBe('light');
  await key('Space');
  await theme().toBe('light dark');

  await button('Skip to the content').press('Enter');
  await evaluated('document.activeElement.tagName').toBe('MAIN');
  const whenEmpty = {
    Board: 'No issues yet',
    Queue: 'The queue is empty',
    '$0.00 today': 'Nothing was spent',
    '0/4 slots': '0 of 4 busy',
    Swell: 'Nothing is waiting or running',
  };
  for (const [name, text] of Object.entries(whenEmpty)) {
    await follow(name);
    await shows(text);
  }
  const [cookie] = await inTime(context.cookies());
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
  await inTime(once(other.listen(0, '127.0.0.1'), 'listening'));
  const visitor = await inTime(context.newPage());
  await visitor.goto(`http://127.0.0.1:${(other.address() as AddressInfo).port}`);
  const [refusal] = await Promise.all([visitor.waitForResponse(action), visitor.getByText('Go').click()]);
  // Without the cookie it would be 401.
  expect(refusal.status()).toBe(403);
  await visitor.waitForURL(action);

  await page.reload();
  await press('Sign out');
  await page.getByLabel('Admin token').waitFor();
  await soon(() => context.cookies()).toEqual([]);
});

test('a plan is approved and watched to its end, and hostile text stays text all the way', async () => {
  const [planning, second] = [gate(), gate()];
  onTestFinished(() => [planning, second].forEach(({ open }) => void open()));
  const tasks = [
    fileTask('T1', 'één.txt', { title: HOSTILE }),
    fileTask('T2', 'two.txt', { depends_on: ['T1'], checkpoint: true }),
  ];
  story.model.script({ role: 'plan' }, () => planning.opened.then(() => planOf(tasks, { approach: HOSTILE })));
  story.model.script({ task: 'T1' }, () => [say(HOSTILE), write('één.txt', `${HOSTILE}\n`), done(HOSTILE)]);
  story.model.script({ task: 'T2' }, () => [
    () => second.opened.then(() => [say('Now the second file.'), write('two.txt', 'two\n'), done()]),
  ]);
  const { page, button, press, key, follow, shows, reaches, count, evaluated, focused, onPhone, fits } =
    await signedIn();
  const showsAsText = async (within: string) => {
    await shows(HOSTILE, within);
    await count('main img, main script').toBe(0);
  };
  await follow('Board');
  const { repo, issue } = labelled(`Notes ${HOSTILE}`, HOSTILE);

  // The card keeps the focus while it moves to another column.
  await page.locator(`${region('Backlog')} .card`).focus();
  planning.open();
  await showsAsText(region('Needs you'));
  await key('Enter');
  await shows("test -s 'two.txt'", '.commands');
  await showsAsText('aside');
  await count('.graph .node').toBe(2);
  await count('.graph .edge').toBe(1);

  await press('Approve plan');
  await shows('T2 waits for approval');
  await page.locator('summary', { hasText: 'T1' }).first().press('Enter');
  await shows('The agent says');
  await press('Approve checkpoint');
  await shows('T2 Write two.txt', '.timeline');
  await follow('Diff');
  await shows('Not yet pushed');
  await shows('één.txt', '.path');
  await showsAsText('.diff .add');
  await follow('Activity');
  await showsAsText('.transcript');
  await shows('Gives its answer', '.transcript');
  await onPhone(400);
  await inTime(page.evaluate('scrollTo(0, 120)'));

  second.open();
  await shows('Now the second file.', '.transcript');
  await reaches('In review');
  await focused().toBe('Activity');
  await evaluated('scrollY').toBeGreaterThan(0);

  const pages = {
    Evidence: /^Verified: 1 check passed/,
    Diff: 'two.txt',
    Events: 'placed in the queue',
    Overview: 'Publish',
    Report: 'Merge these on GitHub',
    Queue: 'In review',
    Runners: 'Busy slots',
    Board: 'Verification: passed',
    Spend: 'By repository',
  };
  for (const [name, text] of Object.entries(pages)) {
    await follow(name);
    await shows(text);
    await fits(name);
  }
  await page.getByLabel('Period').selectOption('7');
  await count('.bars > div').toBe(7);
  await evaluated("document.querySelector('.bars').clientWidth").toBeGreaterThan(200);

  await follow('Queue');
  await press('Pause the queue');
  await shows('No further issue starts');
  await press('Resume the queue');
  await button('Pause the queue').waitFor();
  await follow('Board');
  await shows('Verification: passed');
  await key('/');
  await focused().toBe('Search issues');
  await page.getByLabel('Search issues').fill('notes');
  await shows('Nothing matches.', region('Done'));
  repo.merge(await story.pullFor(repo, issue), 'squash');
  await shows('Completed', region('Done'));
});

test('a question is answered, the work is paused, resumed, cancelled and retried, and a solution is chosen and amended', async () => {
  story.model.script({ role: 'plan' }, ({ prompt }) =>
    prompt.includes('In Welsh')
      ? answer({
          questions: [],
          solutions: ['north.txt', 'south.txt'].map((path) => ({ tasks: [fileTask('T1', path)] })),
        })
      : answer({ questions: [{ question: 'In which language?' }], solutions: [] }),
  );
  labelled('Translate the notes');
  const { page, press, key, open, shows, reaches, texts, focused } = await signedIn();
  await shows('In which language?', region('Needs you'));
  await open('Translate the notes');
  await page.getByLabel('Your answer').fill('In Welsh');
  await press('Send answer');
  await reaches('Plan ready');

  await press('Cancel work');
  await focused().toBe('Keep it');
  await key('Enter');
  await focused().toBe('Cancel work');
  const steps = {
    Pause: 'Paused',
    Resume: 'Plan ready',
    'Cancel work': 'Plan ready',
    'Yes, cancel': 'Cancelled',
    Retry: 'Plan ready',
  };
  for (const [name, state] of Object.entries(steps)) {
    await press(name);
    await reaches(state);
  }
  await texts('.heading button:visible').toEqual(['Approve solution 1', 'Pause', 'Cancel work', 'Edit']);

  const amendment = { criteria: [{ text: 'It greets', command: 'grep Shwmae south.txt' }] };
  story.model.script({ role: 'execute' }, () => answer({ status: 'blocked', findings: 'Is it informal?', amendment }));
  await page.getByLabel('Solution 2').check();
  await press('Approve solution 2');
  await shows('T1: Is it informal?');
  await shows("test -s 'south.txt'", '.commands');
  await press('Approve amendment');
  await shows('grep Shwmae south.txt', '.commands');
});

test('a conclusion is read and disputed, and a page that shows an older plan cannot approve the newer one', async () => {
  const conclusion = {
    kind: 'already-fixed',
    text: `See \`notes.txt\`. ${HOSTILE}\n\n\`\`\`sh\ncat notes.txt\n\`\`\``,
  };
  story.model.script({ role: 'plan' }, ({ prompt }) => {
    if (prompt.includes('Shorter')) return planOf([fileTask('T1', 'short.txt')]);
    return prompt.includes('It has no summary') ? planOf([fileTask('T1', 'long.txt')]) : answer({ conclusion });
  });
  const { repo, issue } = labelled('Summarise the notes');
  const { page, press, follow, open, shows, texts } = await signedIn();
  await follow('Board');
  await shows('Summarise the notes', region('Done'));
  await open('Summarise');
  await shows(HOSTILE, region('Already fixed'));
  await texts(`${region('Already fixed')} :is(code, pre)`).toEqual(['notes.txt', 'cat notes.txt\n']);
  await page.getByLabel('If one is needed').fill('It has no summary');
  await press('Plan again');
  await shows("test -s 'long.txt'");

  await inTime(page.route('**/dashboard.issue', (route) => route.abort()));
  // A read that began earlier could still get through. They come one at a time, so after a failed one none can.
  repo.comment(issue, '/swell priority 2');
  await shows('Swell did not answer');
  repo.comment(issue, '/swell plan Shorter');
  await story.statusComment(repo, issue, "test -s 'short.txt'");
  await press('Approve plan');
  await shows('of the plan is newer than this approval');
  expect(repo.branches()).toEqual(['main']);
});

test('findings are ticked, and then filed, dismissed or cleaned', async () => {
  story.model.script({ role: 'discover' }, reportFindings);
  story.model.script({ role: 'clean' }, proposeDeadCode);
  const repo = story.github.createRepository({ files: shopFiles });
  backdate(repo.gitDir, 90);
  repo.comment(repo.openIssue({ title: 'Look around' }), '/swell discover src --perspectives security,bug');
  repo.comment(repo.openIssue({ title: 'Tidy up' }), '/swell clean');
  const { page, press, follow, open, shows, reaches } = await signedIn();
  await open('Look around');
  await reaches('Waiting for your choice');
  await press('File as issues');
  await shows('Tick at least one first.');
  const tick = (title: string) => page.locator('tr', { hasText: title }).getByRole('checkbox').check();
  await tick('Prices are not rounded');
  await press('Dismiss');
  await shows('1 dismissed');
  await tick('The argument is run as code');
  await press('File as issues');
  await shows('filed as #3', 'table');
  const titles = repo.issues().map(({ title }) => title);
  expect(titles.sort()).toEqual(['Look around', 'The argument is run as code', 'Tidy up']);

  await follow('Report');
  await open('Tidy up');
  await page.getByLabel('Clean artefacts').check();
  await page.getByLabel('Highest risk').selectOption('high');
  await press('Clean selected');
  await shows('Commands that were approved');
  const plan = await page.locator('.split').textContent();
  expect(plan).toMatch(/delete \.workflow\/active\/WFS-old/);
  expect(plan).not.toContain('coupon.js');
});

test('from the report, plans are approved together, a failure is read and retried with a hint, and the train is merged', async () => {
  const config = 'checks:\n  test: node --test\nmerge: on-command\nrepair_rounds: 0\nreview: false\n';
  const repo = story.github.createRepository({
    name: 'greeter',
    files: { ...sampleFiles, '.github/swell.yml': config },
  });
  story.model.script({ role: 'plan' }, ({ prompt }) => {
    if (prompt.includes('Wave as well')) return planOf([fileTask('W1', 'wave.txt')]);
    return planOf([prompt.includes('Say farewell') ? farewellTask : fileTask('N1', 'note.txt')]);
  });
  story.model.script({ task: 'N1' }, () => [write('note.txt', 'noted\n'), done()]);
  story.model.script({ task: 'W1' }, () => [write('wave.txt', 'waved\n'), done()]);
  const careless = [say('A casual tone will do.'), bash('sed -i s/Bye/Later/ src/farewell.js'), done()];
  story.model.script({ task: 'T1' }, ({ prompt }) => [
    bash(`printf %s ${quote(FAREWELL)} > src/farewell.js; printf %s ${quote(FAREWELL_TEST)} > test/farewell.test.js`),
    ...(prompt.includes('The word is Bye') ? [done()] : careless),
  ]);
  const bodies = { 'Say farewell': '', 'Leave a note': '', 'Wave goodbye': 'Wave as well.\n\nDepends on #1' };
  for (const [title, body] of Object.entries(bodies)) repo.label(repo.openIssue({ title, body }), 'swell');
  const { page, button, press, key, follow, open, shows, reaches, texts, count, focused, onPhone, fits } =
    await signedIn();
  await onPhone();
  const report = region(repo.fullName);
  await shows('0 to merge, 3 waiting for you', report);
  await page.locator(report).getByLabel('Select all to approve').check();
  await press('Approve selected', report);
  await shows('1 to merge, 0 waiting for you, 1 failed, 1 running', report);
  await shows('Wave goodbye', `${report} ${region('Still running')}`);
  await fits('The report');
  await page.locator(report).getByLabel('Select #1').check();
  await press('Retry selected', report);

  await open('Say farewell');
  const failure = region('T1 failed: Add farewell');
  await shows('2 attempts', failure);
  await shows("'Later, ' + name", `${failure} .diff .add`);
  await shows('Later, Ada', `${failure} .output`);
  await shows('A casual tone will do.', `${failure} .transcript`);
  const results = (within: string) => texts(`${within} tr:has-text("says goodbye") .badge`);
  await results(`${failure} .flows`).toEqual(['Not there', 'Failed']);
  await fits('A failure');
  await page.getByLabel('Hint').fill('The word is Bye');
  await press('Retry');
  await reaches('In review');

  await follow('Report');
  await texts(`${report} .car b`).toEqual(['Leave a note', 'Say farewell', 'Wave goodbye']);
  await page.locator('.car', { hasText: 'Say farewell' }).getByRole('link', { name: 'Passed' }).click();
  await shows('2 tests passed');
  await results(region('Tests')).toEqual(['Not there', 'Passed']);

  await follow('Report');
  const pulls = await Promise.all([story.pullFor(repo, 2), story.pullFor(repo, 1), story.pullFor(repo, 3)]);
  const [note, farewell, wave] = pulls.map(({ number }) => `#${number}`);
  const merged = () => pulls.map((pull) => repo.pull(pull).merged);
  await texts(`${report} .car.stacked p`).toEqual([`PR ${wave} · 1 file, +1 −0 · needs ${farewell} first`]);
  await fits('The train');
  await button(`Merge ${wave}`).press('Enter');
  await texts('dialog h2').toEqual([`Merge ${farewell}, ${wave}?`]);
  await key('Escape');
  await count('dialog').toBe(0);
  await focused().toBe(`Merge ${wave}`);
  await press('Merge all');
  await press('Not now');
  await count('dialog').toBe(0);

  repo.protect('main', { reviews: 1 });
  await press(`Merge ${note}`);
  await press('Yes, merge');
  await texts(`${report} .car .badge`).toEqual(['Merging', 'Passed', 'Passed']);
  for (const pull of pulls) repo.review(pull, { state: 'approved' });
  await texts(`${report} .car .badge`).toEqual(['Passed', 'Passed']);
  expect(merged()).toEqual([true, false, false]);
  await press('Merge all');
  await press('Yes, merge');
  await story.waitFor(repo, 3, 'the merge of the stack', () => merged().every(Boolean));
});

test('an issue is created, edited and planned, and the queue is reordered', async () => {
  const { path: repo } = localRepository(scratchFolder(), shellProject());
  await call('queue.pause', { repo });
  const { issues } = await call('issue.import', importOf(repo, draft('A'), draft('B')));
  const [a, b] = issues.map(({ id }) => id) as [string, string];
  await call('issue.plan', { all: true, repo, auto: true });
  story.model.script({ role: 'plan' }, () =>
    answer({ questions: [{ question: 'Which list?', options: ['list.txt'], recommended: 'list.txt' }], solutions: [] }),
  );
  const { page, press, key, follow, shows, reaches, texts, focused } = await signedIn();
  await follow('New issue');
  await page.getByLabel('What should change').fill(`Sort the list\n${HOSTILE}`);
  await page.getByLabel('Plan it now').uncheck();
  await page.getByLabel('Repository').fill('nowhere');
  await press('Create issue');
  await shows('nowhere is neither a folder nor owner/name');
  await page.getByLabel('Repository').fill(repo);
  await press('Create issue');
  await reaches('Not started');
  await shows(HOSTILE, 'aside');

  await press('Edit');
  await press('Discard');
  await focused().toBe('Edit');
  await key('Enter');
  await page.getByLabel('Title').fill('Sort the list by length');
  await page.getByLabel('Priority').selectOption('1');
  await page.getByLabel('Comes after').fill('ISS-19990101-001');
  await press('Save');
  await shows('There is no issue ISS-19990101-001');
  await page.getByLabel('Comes after').fill(a.toLowerCase());
  await press('Save');
  await shows(a, '.facts');
  const id = page.url().split('/').at(-1)!;
  await soon(() => call('issue.show', { id })).toMatchObject({
    title: 'Sort the list by length',
    priority: 1,
    after: [a],
  });
  await press('Plan');
  await shows('Which list?');
  story.model.script({ role: 'plan' }, () => planOf([fileTask('T1', 'sorted.txt')]));
  await press('Accept as recommended');
  await reaches('Plan ready');

  await follow('Queue');
  const order = () => texts(`${region(repo)} tbody th`);
  // The two were planned side by side, so either can have been approved first.
  await order().toHaveLength(2);
  const [first, last] = (
    await page
      .locator(`${region(repo)} tbody th`)
      .first()
      .innerText()
  ).startsWith(a)
    ? [a, b]
    : [b, a];
  const named = (...ids: string[]) => ids.map((one) => expect.stringContaining(one));
  await press(`Move ${last} up`);
  await order().toEqual(named(last, first));
  await press(`Move ${last} down`);
  await order().toEqual(named(first, last));
});

test('a long column shows more on request, and work that a refused key has paused is resumed', async () => {
  const { path: repo } = localRepository(scratchFolder(), shellProject());
  await call('issue.import', importOf(repo, ...Array.from({ length: 13 }, (_, index) => draft(`N${index}`))));
  const { page, press, follow, shows, reaches, count } = await signedIn();
  await follow('Board');
  await page.getByLabel('Repository').selectOption({ label: repo });
  await shows('Nothing matches.', region('Done'));
  await count('.card').toBe(12);
  await press('Show more');
  await count('.card').toBe(13);

  story.model.script({ role: 'plan' }, () => apiError(401, 'invalid x-api-key'));
  await follow('New issue');
  await page.getByLabel('What should change').fill('Reverse every line');
  await page.getByLabel('Repository').fill(repo);
  await press('Create issue');
  await shows('No agent can run');
  story.model.script({ role: 'plan' }, () => planOf([fileTask('T1', 'reversed.txt')]));
  await press('Resume all work');
  await reaches('Plan ready');
});

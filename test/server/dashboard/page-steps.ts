import type { Browser, Page } from 'playwright-core';
import { expect, onTestFinished } from 'vitest';
import type { Story } from '../../support/story.ts';

/** One wait can cover two whole issues, which takes minutes on a busy machine. */
const PATIENCE_MS = 240_000;

/** Playwright gives a deadline only to its waits and actions. Every other call of it goes through this. */
export function inTime<Value>(work: Promise<Value>) {
  // Made here, so that its stack names the call that hung.
  const late = new Error(`No answer within ${PATIENCE_MS / 1000} s`);
  return new Promise<Value>((resolve, reject) => {
    const timer = setTimeout(() => reject(late), PATIENCE_MS);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** A page changes by itself, so what is read from it is read until it fits. */
export const soon = <Value>(read: () => Promise<Value>, message?: string) =>
  expect.poll(() => inTime(read()), { timeout: PATIENCE_MS, message });

export const region = (name: string) => `section[aria-label="${name}"]`;

function stepsOn(page: Page) {
  const button = (name: string, within = 'body') => page.locator(within).getByRole('button', { name, exact: true });
  const shows = (text: string | RegExp, within = 'main') =>
    page.locator(within).getByText(text).filter({ visible: true }).first().waitFor();
  const evaluated = (script: string, message?: string) => soon(() => page.evaluate(script), message);
  return {
    button,
    shows,
    evaluated,
    press: (name: string, within?: string) => button(name, within).click(),
    /** Types the key where the focus is. */
    key: (name: string) => page.locator(':focus').press(name),
    focused: () => evaluated('document.activeElement.ariaLabel ?? document.activeElement.textContent'),
    follow: (name: string) => page.getByRole('link', { name, exact: true }).click(),
    /** An issue can move to another list between a mouse's press and its release, so this is one event. */
    open: (title: string) => page.getByRole('link', { name: title }).first().dispatchEvent('click'),
    reaches: (state: string) => shows(state, '.status-text'),
    texts: (selector: string) => soon(() => page.locator(selector).allTextContents(), selector),
    count: (selector: string) => soon(() => page.locator(selector).count(), selector),
    onPhone: (height = 700) => inTime(page.setViewportSize({ width: 360, height })),
    fits: (name: string) => evaluated('document.documentElement.scrollWidth <= innerWidth', `${name} fits`).toBe(true),
  };
}

/** The test fails on what must never happen: a script error, a dialog, a breach of policy, an outside request. */
export async function visit(browser: Browser, story: Story) {
  const context = await inTime(browser.newContext());
  const faults: string[] = [];
  onTestFinished(async () => {
    await inTime(context.close());
    expect(faults).toEqual([]);
  }, 2 * PATIENCE_MS);
  context.setDefaultTimeout(PATIENCE_MS);
  const page = await inTime(context.newPage());
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('dialog', (dialog) => {
    faults.push(dialog.message());
    // An open dialog would block every further step.
    dialog.dismiss().catch(() => {});
  });
  page.on('console', (line) => /Content Security Policy|Trusted/.test(line.text()) && faults.push(line.text()));
  page.on('request', (request) => request.url().startsWith(story.swell.url) || faults.push(request.url()));
  await page.goto(story.swell.url);
  const steps = stepsOn(page);
  const signIn = async (token = story.env.SWELL_ADMIN_TOKEN!) => {
    await page.getByLabel('Admin token').fill(token);
    await steps.press('Sign in');
  };
  return { context, page, signIn, ...steps };
}

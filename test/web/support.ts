import type { Browser, Page } from 'puppeteer-core';
import { launch } from './browsers.js';

export { BROWSER_NAMES } from './browsers.js';

/** One browser for the tests around the call. What it gives opens a page, whose uncaught errors fail the test. */
export function useBrowser(name: string) {
  let browser: Browser;
  const pages: Page[] = [];
  const uncaught: string[] = [];
  beforeAll(async () => void (browser = await launch(name)));
  afterAll(() => browser?.close());
  afterEach(async () => {
    for (const page of pages.splice(0)) await page.close();
    expect(uncaught.splice(0)).toEqual([]);
  });
  return async (url: string, { mayThrow = false } = {}) => {
    const page = await browser.newPage();
    pages.push(page);
    if (!mayThrow) page.on('pageerror', (error) => uncaught.push(String(error)));
    await page.goto(url);
    return page;
  };
}

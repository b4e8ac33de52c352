/** The system's chromium, driven by playwright-core, and ways to read spbd's web page as its user sees it. */
import assert from 'node:assert/strict';
import { chromium } from 'playwright-core';
import { toolPath } from '../../scripts/tools.js';
import { eventually } from './eventually.ts';

const QUIET = ['gpu', 'quic', 'background-networking', 'component-update', 'sync'].map((name) => `--disable-${name}`);

/** The page closes with the test. `faults` collects its uncaught errors and what its security policy refused. */
export async function openPage(t, url, options = {}) {
  const browser = await chromium.launch({ executablePath: toolPath('chromium'), args: [...QUIET, '--no-first-run'] });
  t.after(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 1360, height: 780 }, ...options });
  const faults = [];
  const requests = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (message) => /Content Security|Trusted/i.test(message.text()) && faults.push(message.text()));
  page.on('request', (request) => requests.push(request.url()));
  await page.goto(url);
  const titles = async (selector) => (await page.locator(`#map ${selector} > title`).allTextContents()).sort();
  return {
    page,
    faults,
    requests,
    /** Waits until the bridges, or the links ("a – b"), that match the selector are just these. */
    shows: (selector, expected) =>
      eventually(async () => {
        const names = (await titles(selector)).map((title) => title.split(/\n|: /)[0]);
        assert.deepEqual(names.sort(), [...expected].sort());
      }),
    /** The point of the screen that lies halfway along a lab's link, which is named by its first end. */
    middleOf: (end) =>
      page.$eval(`.link[data-id="${end}"] .wire`, (wire) => {
        const { x, y } = wire.getPointAtLength(wire.getTotalLength() / 2).matrixTransform(wire.getScreenCTM());
        return [x, y];
      }),
    says: (selector, pattern) => eventually(async () => assert.match(await page.innerText(selector), pattern)),
    places: () =>
      page.$$eval('.bridge', (marks) =>
        Object.fromEntries(marks.map((mark) => [mark.dataset.id, mark.getAttribute('transform')])),
      ),
  };
}

export const linkName = (a, b) => [a, b].sort().join(' – ');

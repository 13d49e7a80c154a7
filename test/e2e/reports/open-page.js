const fs = require('node:fs');
const path = require('node:path');
const { pathToFileURL } = require('node:url');
const { chromium } = require('playwright-core');

const executablePath = process.env.PATH.split(':')
  .flatMap((folder) => ['chromium', 'chromium-browser', 'google-chrome'].map((name) => path.join(folder, name)))
  .find((candidate) => fs.existsSync(candidate));

let browser;
afterAll(() => browser?.close());

/** Opens a file in Chromium, offline. `problems` collects script errors and requests for anything else. */
async function openPage(file, options) {
  if (!executablePath) throw new Error('These tests need chromium on the PATH.');
  browser ??= await chromium.launch({ executablePath });
  const page = await browser.newPage({ offline: true, ...options });
  const url = pathToFileURL(file).href;
  const problems = [];
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('console', (message) => problems.push(message.text()));
  page.on('request', (request) => request.url() === url || problems.push(request.url()));
  await page.goto(url);
  await page.locator('.timeline svg').waitFor();
  return { page, problems };
}

module.exports = { openPage };

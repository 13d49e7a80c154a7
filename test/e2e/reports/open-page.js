const { pathToFileURL } = require('node:url');
const { hasChromium, launchChromium } = require('../../support/launch-chromium');
const { testNeeding } = require('../../support/needs');

let browser;
afterAll(() => browser?.close());

/** Opens a file in Chromium, offline. `problems` collects script errors and requests for anything else. */
async function openPage(file, options) {
  browser ??= await launchChromium();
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

const pageTest = testNeeding('Chromium', hasChromium);

module.exports = { openPage, pageTest };

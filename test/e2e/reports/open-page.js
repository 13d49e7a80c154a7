const { pathToFileURL } = require('node:url');
const { hasChromium, launchChromium } = require('../../support/launch-chromium');
const { testNeeding } = require('../../support/needs');

let browser;
afterAll(() => browser?.close());

/** Opens a file in Chromium, offline. `problems` collects script errors and requests for anything else. */
async function openPage(file, { hash = '', ...options } = {}) {
  browser ??= await launchChromium();
  const page = await browser.newPage({ offline: true, ...options });
  const url = pathToFileURL(file).href;
  const problems = [];
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('console', (message) => problems.push(message.text()));
  page.on('request', (request) => request.url() === url || problems.push(request.url()));
  await page.goto(url + hash);
  await page.locator('.timeline svg').waitFor();
  return { page, problems };
}

/** Waits until the charts have been drawn for the width that they have now. */
function drawn(page) {
  return page.waitForFunction(
    `[...document.querySelectorAll('.flame > svg, .timeline > svg')].every(
      (chart) => Number(chart.getAttribute('width')) === chart.parentNode.clientWidth)`,
  );
}

const pageTest = testNeeding('Chromium', hasChromium);

module.exports = { drawn, openPage, pageTest };

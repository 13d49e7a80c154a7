// How long Chromium takes from opening an HTML report to the frame that shows all of it.
const { resolve } = require('node:path');
const { pathToFileURL } = require('node:url');
const { launchChromium } = require('../test/support/launch-chromium');

const RUNS = 7;

async function open(browser, url) {
  const page = await browser.newPage({ offline: true });
  await page.goto(url);
  await page.locator('.timeline svg').waitFor();
  const elapsed = await page.evaluate(
    'new Promise((done) => requestAnimationFrame(() => setTimeout(() => done(performance.now()))))',
  );
  await page.close();
  return Math.round(elapsed);
}

async function main(file) {
  if (!file) throw new Error('Usage: node bench/open-report.js mpatrol-report/index.html');
  const browser = await launchChromium();
  try {
    const times = [];
    for (let run = 0; run < RUNS; run++) times.push(await open(browser, pathToFileURL(resolve(file)).href));
    console.log(`median ${times.toSorted((a, b) => a - b)[RUNS >> 1]} ms, of ${times.join(', ')}`);
  } finally {
    await browser.close();
  }
}

main(process.argv[2]).catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});

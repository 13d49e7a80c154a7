const fs = require('node:fs');
const path = require('node:path');
const { chromium } = require('playwright-core');

const executablePath = process.env.PATH.split(':')
  .flatMap((folder) => ['chromium', 'chromium-browser', 'google-chrome'].map((name) => path.join(folder, name)))
  .find((candidate) => fs.existsSync(candidate));

function launchChromium() {
  if (!executablePath) throw new Error('This needs chromium on the PATH.');
  return chromium.launch({ executablePath, ignoreDefaultArgs: ['--hide-scrollbars'] });
}

module.exports = { hasChromium: executablePath !== undefined, launchChromium };

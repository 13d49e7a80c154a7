const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');

const folders = [];
afterAll(() => folders.forEach((folder) => fs.rmSync(folder, { recursive: true, force: true })));

/** A new, empty folder that goes when the test file ends. */
function scratchFolder() {
  folders.push(fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'mpatrol-unit-'))));
  return folders.at(-1);
}

module.exports = { scratchFolder };

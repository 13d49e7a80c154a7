const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');

/** Runs `work` in a new folder, and removes the folder afterwards. */
exports.inNewFolder = async (work) => {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'sweep-'));
  try {
    return await work(folder);
  } finally {
    fs.rmSync(folder, { recursive: true });
  }
};

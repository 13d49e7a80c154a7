const fs = require('node:fs');
const path = require('node:path');

/** Writes a project, one test file for each source. */
function generated(name, sources) {
  const dir = path.join(__dirname, 'build', name);
  fs.rmSync(dir, { recursive: true, force: true });
  fs.mkdirSync(dir, { recursive: true });
  sources.forEach((source, index) => fs.writeFileSync(path.join(dir, `file-${index}.test.js`), source));
  return dir;
}

module.exports = { generated };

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

/** A block of code that prints how long the expression takes. */
const timed = (expression) => `{
  const start = performance.now();
  await ${expression};
  process.stdout.write(\`Timed: \${performance.now() - start} ms\\n\`);
}`;

/** In seconds, from the output of a run. Nothing where it has timed no part. */
function readTimed(output) {
  const milliseconds = /^Timed: (\S+) ms$/m.exec(output)?.[1];
  return milliseconds && milliseconds / 1000;
}

module.exports = { generated, readTimed, timed };

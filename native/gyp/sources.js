// Prints the core's source files, relative to native/, for binding.gyp.
const { readdirSync } = require('node:fs');
const { join } = require('node:path');

const sources = readdirSync(join(__dirname, '..'), { recursive: true });
console.log(
  sources
    .filter((path) => path.endsWith('.cc') && !/^(build|gyp|planted)\//.test(path))
    .sort()
    .join('\n'),
);

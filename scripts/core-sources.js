// Prints the core's source files, relative to native/, for binding.gyp.
const { readdirSync } = require('node:fs');
const { join } = require('node:path');

const sources = readdirSync(join(__dirname, '../native'), { recursive: true });
console.log(
  sources
    .filter((path) => path.endsWith('.cc') && !path.startsWith('build/'))
    .sort()
    .join('\n'),
);

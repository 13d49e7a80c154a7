// Usage: sources.js [port]. Prints the core's source files, relative to native/, for binding.gyp.
const { readdirSync } = require('node:fs');
const { join } = require('node:path');

const [port = process.platform] = process.argv.slice(2);
const isOtherPort = (path) => /^platform\/.*\//.test(path) && path.split('/')[1] !== port;

const sources = readdirSync(join(__dirname, '..'), { recursive: true });
console.log(
  sources
    .filter((path) => path.endsWith('.cc') && !/^(build|gyp|planted)\//.test(path) && !isOtherPort(path))
    .sort()
    .join('\n'),
);

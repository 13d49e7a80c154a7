// Usage: build.js [folder] [arch]. Runs node-gyp on native/, or on a copy of it.
const { spawnSync } = require('node:child_process');
const path = require('node:path');

const [folder = path.join(__dirname, '..'), arch = process.arch] = process.argv.slice(2);

// What the user has set for their own addon, such as a sanitizer or another runtime's headers, must not reach the core.
const FOR_OTHER_BUILDS = /^((C|CXX|CPP|LD)FLAGS$|GYP_|npm_config_(?!python$)|npm_package_config_)/i;
const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !FOR_OTHER_BUILDS.test(name)));
env.PATH = [env.PATH, path.dirname(process.execPath)].join(path.delimiter);
// The rule that remakes the Makefile names node-gyp's own files, and make cannot read a path that holds a colon.
env.GYP_GENERATOR_FLAGS = 'auto_regeneration=0';

const args = [
  require.resolve('node-gyp/bin/node-gyp.js'),
  ...['configure', 'build', `--arch=${arch}`, '--jobs=max', '--loglevel=error'],
  // The core uses none of Node's own headers, so there is nothing to download.
  ...['--nodedir=gyp', '--force-process-config'],
];
process.exitCode = spawnSync(process.execPath, args, { cwd: folder, env, stdio: 'inherit' }).status ?? 1;

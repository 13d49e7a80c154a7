// Preloaded into plain Jest, this gives it the preset's reuse of compiled modules, and nothing else of the preset.
const { createRequire } = require('node:module');
const { reuseJestScripts } = require('../dist/hosts/jest/reuse-scripts');

reuseJestScripts(createRequire(process.argv[1])('jest-runtime').default.prototype);

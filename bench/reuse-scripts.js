// Preloaded into plain Jest and its workers, this gives them the preset's reuse of Jest's modules, and nothing else.
const { createRequire } = require('node:module');
const { reuseJestScripts } = require('../dist/hosts/jest/reuse-scripts');

// A main process loads that package anyway, and so does a worker.
reuseJestScripts(createRequire(require('node:fs').realpathSync(process.argv[1]))('jest-runtime').default.prototype);

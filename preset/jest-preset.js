if (!require('node:fs').existsSync(`${__dirname}/../dist`)) {
  throw new Error(
    'jest-mpatrol has not been built, as happens when it is installed from git with scripts blocked.\n' +
      'Allow its "prepare" script, or install a tarball made by "npm ci && npm pack".',
  );
}

module.exports = require('../dist/hosts/jest/config').withMpatrol({});

const fs = require('node:fs');
const path = require('node:path');

const javac = (process.env.PATH ?? '')
  .split(':')
  .map((folder) => path.join(folder, 'javac'))
  .find((file) => fs.existsSync(file));

/** The JDK whose compiler is on the PATH, if there is one. */
const javaHome = javac && path.resolve(fs.realpathSync(javac), '../..');
const javaHeaders = javaHome ? ['include', 'include/linux'].map((folder) => path.join(javaHome, folder)) : [];

module.exports = { javaHeaders, javaHome };

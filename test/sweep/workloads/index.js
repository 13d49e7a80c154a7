// For each package, its tasks. A task takes the package's exports, does ordinary work once, and checks the result.
module.exports = {
  ...require('./build-tools'),
  ...require('./codecs'),
  ...require('./crypto'),
  ...require('./databases'),
  ...require('./images'),
  ...require('./monitoring'),
  ...require('./parsers'),
  ...require('./system'),
};

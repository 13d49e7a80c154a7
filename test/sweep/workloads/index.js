// For each package, a function that takes its exports, does its ordinary work once, and checks the result.
module.exports = {
  ...require('./build-tools'),
  ...require('./data'),
  ...require('./ffi'),
  ...require('./hashes'),
  ...require('./system'),
};
